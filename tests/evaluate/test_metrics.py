"""Metrics and charts, against scikit-image, SciPy and their definitions."""

import math

import numpy as np
import pytest
from scipy import ndimage
from skimage import color, filters, metrics
from support import flat, largest_gap, noise, read_png, run, scene

import demosaic
from demosaic.evaluate.figures.error_map import palette

INNER = np.s_[10:-10, 10:-10]


@pytest.fixture(params=[np.uint8, np.uint16, np.float64])
def pair(request):
    truth = scene(dtype=request.param)
    return truth, (truth * 0.95 + noise(*truth.shape, dtype=request.param) * 0.05).astype(request.param)


def test_psnr_and_ssim_agree_with_scikit_image(pair):
    score, (truth, result) = demosaic.score(*pair), (picture[INNER] for picture in pair)
    assert score.cpsnr == pytest.approx(metrics.peak_signal_noise_ratio(truth, result))
    assert score.psnr == pytest.approx(
        [metrics.peak_signal_noise_ratio(truth[..., n], result[..., n]) for n in range(3)]
    )
    as_in_the_paper = {"gaussian_weights": True, "sigma": 1.5, "use_sample_covariance": False, "channel_axis": 2}
    assert score.ssim == pytest.approx(
        metrics.structural_similarity(truth, result, data_range=score.white, **as_in_the_paper)
    )


def test_delta_e_agrees_with_scikit_image(pair):
    score, distances = demosaic.score(*pair), color.deltaE_cie76(*(color.rgb2lab(picture[INNER]) for picture in pair))
    assert score.delta_e == pytest.approx(distances.mean(), rel=1e-3)
    assert score.noticeable == pytest.approx((distances > 2.3).mean(), abs=1e-3)


def test_edge_rmsd_is_over_the_widened_sobel_edges():
    truth, result = scene(), noise(64, 96, 3)
    edges = ndimage.binary_dilation(filters.sobel(truth @ [0.299, 0.587, 0.114] / 255) > 0.05, np.ones((3, 3)))[INNER]
    assert 0.1 < edges.mean() < 0.9
    assert demosaic.score(truth, result).edge_rmsd == pytest.approx(
        np.mean((truth - result.astype(float))[INNER][edges] ** 2) ** 0.5
    )
    assert math.isnan(demosaic.score(flat(9), flat(8)).edge_rmsd)


def test_identical_pictures_score_infinity():
    assert demosaic.score(scene(), scene()).cpsnr == math.inf


def test_the_error_palette_gets_lighter_evenly():
    assert largest_gap(color.rgb2lab(palette()[None])[0, :, 0], np.linspace(0, 97, 256)) < 2


def test_the_chirp_is_the_zone_plate_and_true_green_cancels_its_aliases():
    run("chart", "chirp", "chirp.png")
    squared_radius = ((np.indices((512, 512)) - 256) ** 2).sum(axis=0)[..., None]
    assert largest_gap(read_png("chirp.png"), 127.5 + 127.5 * np.cos(np.pi * squared_radius / 512)) <= 0.5001
    assert run("compare", "chirp.png", "-m", "oracle-green").out.split()[-2:] == ["mean", "inf"]


@pytest.mark.parametrize("name", ["bars", "siemens-star", "slanted-edge"])
def test_a_chart_has_its_size_and_tells_methods_apart(name):
    run("chart", name, "chart.png", "--size", "200x140", "--depth", 16)
    truth = read_png("chart.png")
    assert (truth.shape, truth.dtype) == ((140, 200, 3), np.uint16)
    plain, directed = (demosaic.reconstruct(demosaic.simulate(truth), "RGGB", method) for method in ("bilinear", "ahd"))
    assert demosaic.score(truth, directed).cpsnr > demosaic.score(truth, plain).cpsnr


def test_edge_rmsd_keeps_the_channels_apart():
    truth = scene()
    assert demosaic.score(truth, truth + np.uint8([1, 0, 3])).edge_rmsd_by_channel == pytest.approx((1, 0, 3))


def test_the_zipper_share_is_lu_and_tans_pixel_by_pixel():
    truth = scene(20, 24) // 2 + noise(20, 24, 3) // 16
    result = demosaic.reconstruct(demosaic.simulate(truth), "RGGB", "bilinear") + noise(20, 24, 3, seed=1) // 32
    before, after, zippered = color.rgb2lab(truth), color.rgb2lab(result), []
    for pixel in ((y, x) for y in range(1, 19) for x in range(1, 23)):
        around = [(pixel[0] + i - 1, pixel[1] + j - 1) for i, j in np.ndindex(3, 3) if (i, j) != (1, 1)]
        least, likest = min((math.dist(before[pixel], before[other]), other) for other in around)
        zippered.append(math.dist(after[pixel], after[likest]) - least > 2.3)
    assert 0.05 < np.mean(zippered) < 0.95
    assert demosaic.score(truth, result, 0).zipper == pytest.approx(np.mean(zippered), abs=0.003)
