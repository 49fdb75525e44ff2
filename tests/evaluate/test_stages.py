"""The pictures of a method's stages."""

import os

import numpy as np
import pytest
from scipy import ndimage
from support import flat, largest_gap, noise, read_png, references, sampled, scene, write_png

import demosaic
from demosaic.core.frame import Frame
from demosaic.evaluate.figures.stages import save_stages
from demosaic.options import Options
from demosaic.resolve.settings import make_plan


def stages(mosaic, method, pattern="RGGB"):
    frame = Frame(mosaic)
    save_stages("stages", frame, make_plan(frame, Options.parse(method=method, pattern=pattern)))
    return {name.removesuffix(".png"): read_png(f"stages/{name}") for name in os.listdir("stages")}


def test_the_thesis_shows_its_candidates_and_its_choice():
    mosaic = noise(12, 14, dtype=np.float32) * 0.5 + 0.25
    drawn = stages(mosaic, "alias-cancel-thesis")
    candidates, lead = references.homogeneity(references.mirrored(mosaic), references.MEAN, references.in_lab)
    for name, candidate in zip(("horizontal", "vertical"), candidates, strict=True):
        expected = references.drawn(candidate, mosaic.shape).clip(0, 1) * 255
        assert largest_gap(drawn[f"candidate-{name}"], expected) <= 0.501
    leads = references.drawn([lead], mosaic.shape)[..., 0]
    assert np.array_equal(drawn["direction"], 255 * (leads > 0))
    assert (
        largest_gap(drawn["homogeneity-vertical"] - np.float64(drawn["homogeneity-horizontal"]), leads * 255 / 36) <= 1
    )


def test_the_orientation_map_is_cleaned_by_a_median():
    drawn = stages(noise(30, 32), "cubic-spline:window=5", "GBRG")
    assert set(np.unique(drawn["orientation-raw"])) == {0, 255}
    assert np.array_equal(drawn["orientation"], ndimage.median_filter(drawn["orientation-raw"], 5, mode="mirror"))


@pytest.mark.parametrize(("method", "pattern"), [("color-difference", "BGGR"), ("any-pattern", "xtrans")])
def test_every_method_shows_its_samples_channels_and_differences(method, pattern):
    mosaic = demosaic.simulate(scene(), pattern)
    drawn, result = stages(mosaic, method, pattern), demosaic.reconstruct(mosaic, pattern, method).astype(float)
    assert np.array_equal(drawn["sampled-blue"], demosaic.simulate(scene() * np.uint8([0, 0, 1]), pattern))
    assert largest_gap(drawn["green"], result[..., 1]) <= 1
    assert largest_gap(drawn["green-minus-red"], result[..., 1] - result[..., 0] + 127.5) <= 1.5


@pytest.mark.slow
def test_compare_draws_the_stages_of_each_method_and_picture():
    demosaic.compare(write_png("a.png", scene()), "ahd,oracle-green,libraw-ahd", stages="all")
    assert sorted(os.listdir("all")) == ["ahd", "oracle-green"]
    assert np.array_equal(read_png("all/ahd/a/direction.png"), stages(sampled(scene()), "ahd")["direction"])
    assert np.array_equal(read_png("all/oracle-green/a/green.png"), scene()[..., 1])


def test_a_flat_color_has_luma_in_the_centre_of_its_spectrum_and_chroma_on_the_carriers():
    drawn = stages(sampled(flat((200, 100, 40), 64, 64, np.uint8)), "frequency")
    luma, chroma_1, chroma_2 = (200 + 2 * 100 + 40) / 4, (200 - 2 * 100 + 40) / 4, (200 - 40) / 4
    assert largest_gap(drawn["luma"], luma) == 0
    peaks = [drawn["spectrum-mosaic"][place] for place in ((32, 32), (0, 0), (0, 32), (32, 0), (16, 16))]
    expected = [255 + 2.55 * 20 * np.log10(level / 255) for level in (luma, chroma_1, chroma_2, chroma_2)]
    assert peaks == pytest.approx([*expected, 0], abs=1)
