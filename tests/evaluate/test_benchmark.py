"""Tests the features of `compare` that papers need: data sets, noise, sweeps, crops, saved files and other programs."""

import csv
import io
import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile
from support import DATA, files_in, flat, largest_gap, needs_data, read_png, run, sampled, scene, write_png

import demosaic
from demosaic.core.geometry import Region
from demosaic.core.pattern import RGGB
from demosaic.evaluate.benchmark import compare
from demosaic.evaluate.figures.crops import near_the_best, regions_of_disagreement
from demosaic.evaluate.inputs.sensor import BLACK, WHITE, SimulatedSensor

needs_rawtherapee = pytest.mark.skipif(not shutil.which("rawtherapee-cli"), reason="needs RawTherapee")


@pytest.fixture(autouse=True)
def _two_sets(_in_a_folder_of_its_own):
    for seed, name in enumerate(["one/a.png", "one/b.png", "two_2/c.png", "two_2/d.png"]):
        write_png(name, scene(seed=seed))


def rebuilt(method, seed=0):
    return demosaic.reconstruct(sampled(scene(seed=seed)), "RGGB", method)


def mean_cpsnr(method, seeds):
    return np.mean([demosaic.score(scene(seed=seed), rebuilt(method, seed)).cpsnr for seed in seeds])


def cpsnrs(*arguments, **options):
    return [row["cpsnr"] for row in compare(*arguments, **options)]


def test_python_gets_the_rows_of_the_csv():
    printed = csv.DictReader(io.StringIO(run("compare", "one", "-m", "gbtf", "--noise", "0/3", "--format", "csv").out))
    for row, line in zip(compare(Path("one"), ["gbtf"], noise=[0, 3]), printed, strict=True):
        assert list(row) == list(line)
        assert (row["image"], row["set"], row["noise"]) == (line["image"], "one", float(line["noise"]))
        assert row["cpsnr"] == pytest.approx(float(line["cpsnr"]))


def test_each_folder_has_its_own_mean_with_the_best_and_the_second_marked():
    methods = "nearest", "bilinear", "bicubic", "ideal-selector"
    lines = run("compare", "one", "two_2", "-m", ",".join(methods)).out.splitlines()
    assert lines[-6].split() == ["one", "two_2"]
    for line, method, mark in zip(lines[-4:-1], methods, ["", "+", "*"], strict=False):
        assert line.split() == [method, *(f"{mean_cpsnr(method, seeds):.2f}{mark}" for seeds in ((0, 1), (2, 3)))]
    assert not set(lines[-1]) & set("*+")


def test_json_records_the_version_the_settings_and_each_set():
    options = "-m", "fast", "--noise", "0/2", "--seed", 7, "--format", "json"
    document = json.loads(run("compare", "one", "two_2", *options).out)
    assert document["version"] == demosaic.__version__
    settings = document["settings"]
    assert (settings["methods"], settings["noise"], settings["seed"]) == ({"fast": "hamilton-adams"}, [0, 2], 7)
    means = {(row["set"], row["noise"]): row["mean"] for row in document["summary_by_set"] + document["summary"]}
    assert means["two_2", 0] == pytest.approx(mean_cpsnr("fast", (2, 3)))
    assert means[None, 0] == pytest.approx(mean_cpsnr("fast", range(4)))


def test_latex_has_booktabs_and_labels_and_compiles():
    options = "-m", "nearest,bicubic,gbtf", "--metrics", "cpsnr,ssim", "--tables", "all", "--format", "latex"
    tables = run("compare", "one", "two_2", *options).out
    assert r"\multicolumn{2}{c}{two\_2}" in tables
    assert r"\cmidrule(lr){2-3} \cmidrule(lr){4-5}" in tables
    assert rf"\underline{{{mean_cpsnr('gbtf', (0, 1)):.2f}}}" in tables
    assert len(set(re.findall(r"\\label\{.*\}", tables))) == tables.count(r"\toprule") == 9
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex")
    Path("paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{tables}\end{{document}}"
    )
    subprocess.run(["pdflatex", "-interaction=nonstopmode", "paper.tex"], capture_output=True, check=True)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_noise_is_added_in_float_unclipped_in_255ths_of_white(dtype):
    truth = scene(dtype=dtype)
    white = 1 if dtype == np.float32 else np.iinfo(dtype).max
    np.save("truth.npy", truth)
    noisy = sampled(truth) / white + np.random.default_rng(3).normal(0, 40 / 255, truth.shape[:2])
    assert noisy.min() < 0
    result = demosaic.reconstruct(noisy.astype(np.float32), "RGGB", "bilinear").clip(0, 1) * white
    expected = demosaic.score(truth, (result if white == 1 else np.rint(result)).astype(dtype)).cpsnr
    assert cpsnrs("truth.npy", "bilinear", noise=40, seed=3) == pytest.approx([expected], abs=1e-3)


def test_noise_depends_on_the_seed_and_not_on_the_other_pictures_or_levels():
    alone = cpsnrs("one/b.png", "nearest", noise=5)
    assert cpsnrs("one", "nearest", noise="2/5", threads=2)[-1:] == alone
    assert cpsnrs("one/b.png", "nearest", noise=5, seed=1) != alone


def test_a_cameras_variance_is_shot_noise_plus_read_noise():
    frame = SimulatedSensor(RGGB, camera=True, electrons=400, read_noise=5).record(flat(100, 400, 400, np.uint8))
    electrons = (frame.samples[::2, 1::2] - float(BLACK)) / (WHITE - BLACK) * 400
    assert electrons.var() == pytest.approx(electrons.mean() + 5**2, rel=0.02)


def test_mosaic_writes_the_noise_that_compare_scores():
    run("mosaic", "one", "noisy", "--noise", 8, "--seed", 2)
    write_png("theirs/a.png", demosaic.load("noisy/a.tiff", pattern="RGGB", method="gbtf", depth=8))
    ours, theirs = cpsnrs("one/a.png", "gbtf", noise=8, seed=2, external={"x": "theirs"})
    assert theirs == pytest.approx(ours, abs=1e-3)


def test_a_sweep_has_a_row_for_each_value_and_a_plot():
    rows = compare("one/a.png", "cubic-spline:window=3/5/7:median=0/1", figures="figures")
    names = [f"cubic-spline:window={window}:median={median}" for window in (3, 5, 7) for median in (0, 1)]
    assert [row["method"] for row in rows] == names
    assert [row["cpsnr"] for row in rows] == pytest.approx([mean_cpsnr(name, [0]) for name in names])
    lines = ElementTree.parse("figures/cpsnr-against-window.svg").findall("{*}polyline")
    heights = [float(point.split(",")[1]) for line in lines for point in line.get("points").split()]
    assert np.corrcoef(heights, [row["cpsnr"] for row in rows[::2] + rows[1::2]])[0, 1] < -0.999
    assert {"a-crop-1.png", "cpsnr-against-median.svg", "quality-against-time.svg"} <= set(os.listdir("figures"))


@pytest.mark.parametrize(("crop", "area"), [("31x20+15+13", np.s_[13:33, 15:46]), ("30x64+0+0", np.s_[10:54, 10:30])])
def test_a_crop_scores_a_region_of_the_whole_reconstruction_inside_the_border(crop, area):
    expected = demosaic.score(scene()[area], rebuilt("gbtf")[area], 0).cpsnr
    assert cpsnrs("one/a.png", "gbtf", crop=crop) == pytest.approx([expected])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"crop": "20x"}, "800x600"),
        ({"crop": "20x20+90+0"}, "one/a.png: the crop reaches outside"),
        ({"crop": "5x5+0+0"}, "wholly in the border"),
        ({"noise": "5/x"}, "5/10/15"),
        ({"noise": "nan"}, "from 0 to 255"),
        ({"noise": -1}, "from 0 to 255"),
        ({"read_noise": 2}, "needs --electrons"),
        ({"methods": "cubic-spline:window=3/4"}, "odd number"),
        ({"methods": "libraw-ahd", "pattern": "xtrans"}, "Bayer only"),
        ({"nosie": 1}, "did you mean 'noise'"),
    ],
)
def test_a_wrong_setting_is_explained(options, words):
    with pytest.raises(demosaic.DemosaicError, match=words):
        compare("one", **{"methods": "nearest"} | options)


def test_saved_reconstructions_score_the_same_as_external_results_and_can_be_saved_again():
    for _ in range(2):
        rows = compare(["one", "two_2"], "ahd:median=1,oracle-green", noise="0/4", save="out")
    assert np.array_equal(read_png("out/ahd_median=1/noise-0/c.png"), rebuilt("ahd:median=1", 2))
    again = cpsnrs(["one", "two_2"], [], noise="0/4", external={"bound": "out/oracle-green"})
    assert again == [row["cpsnr"] for row in rows[1::2]]


def test_a_plot_is_drawn_again_unless_it_was_edited():
    for _ in range(2):
        compare("one/a.png", "nearest", figures="figures")
    plot = Path("figures/quality-against-time.svg")
    plot.write_text(plot.read_text().replace("nearest", "Nearest"))
    with pytest.raises(demosaic.OutputError, match="is kept"):
        compare("one/a.png", "nearest", figures="figures")
    assert "Nearest" in plot.read_text()


def test_a_foreign_file_in_the_folder_is_kept_and_the_figures_still_count(caplog):
    write_png("out/nearest/a.png", flat(7))
    before = files_in("out")
    assert len(compare("one/a.png", "nearest", save="out")) == 1
    assert files_in("out") == before
    assert "out/nearest/a.png" in caplog.text


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("a.tif", lambda result: result),
        ("a.dng.tiff", lambda result: result * np.uint16(257) + np.uint16(100)),
        ("one/a.tif", lambda result: result[4:-4, 4:-4]),
        ("a.tif", lambda result: result / np.float32(255)),
    ],
)
def test_another_programs_result_is_fitted_to_the_truth(name, change):
    os.makedirs("theirs/one")
    tifffile.imwrite(f"theirs/{name}", change(scene() + 1), photometric="rgb")
    assert cpsnrs("one/a.png", [], external={"other": "theirs"}) == pytest.approx([20 * np.log10(255)])


@pytest.mark.parametrize(
    ("name", "result", "words"),
    [
        ("a.tif", scene(64, 90), "theirs/a.tif is 90 x 64, 8-bit, but this truth is 96 x 64, 8-bit"),
        ("a.tif", scene()[12:-12, 12:-12], "give --border 12"),
        ("a.tif", scene().astype(np.float32), "white must be 1"),
        ("a.2.tif", scene(), "no result named theirs/a"),
    ],
)
def test_a_result_that_cannot_be_fitted_fails(name, result, words):
    os.mkdir("theirs")
    tifffile.imwrite(f"theirs/{name}", result, photometric="rgb")
    with pytest.raises(demosaic.InputError, match=f"one/a.png: other failed: .*{words}"):
        compare("one/a.png", [], external={"other": "theirs"})


def test_a_mean_that_lacks_pictures_says_so_and_does_not_win():
    write_png("theirs/a.png", scene() + 1)
    lines = run("compare", "one", "two_2", "-m", "nearest", "--external", "other=theirs", status=1).out.splitlines()
    assert lines[-1].split() == ["other", "48.13", "(1", "of", "2)", "failed"]
    assert lines[-2].count("*") == 2


@pytest.mark.parametrize("peer", ["libraw-ahd", "libraw-dcb", "libraw-dht", "libraw-vng", "libraw-ppg"])
def test_libraw_keeps_the_measured_greens(peer):
    compare("one/a.png", peer, pattern="GBRG", save="out")
    result = read_png(f"out/{peer}/a.png")
    assert np.array_equal(result[::2, ::2, 1], scene()[::2, ::2, 1])
    assert demosaic.score(scene(), result).cpsnr > mean_cpsnr("nearest", [0]) + 6


@needs_data
@pytest.mark.parametrize(("sensor", "expected"), [("bare", 35.08), ("camera", 31.64)])
def test_libraw_scores_what_it_does_when_run_by_itself(sensor, expected):
    assert np.mean(cpsnrs(DATA / "mcmaster", "libraw-ahd", sensor=sensor)) == pytest.approx(expected, abs=0.03)


@needs_rawtherapee
def test_rawtherapee_only_demosaics():
    compare(write_png("a.png", scene(256, 256)), "rawtherapee-amaze", save="out")
    assert largest_gap(sampled(read_png("out/rawtherapee-amaze/a.png")), sampled(scene(256, 256))) <= 1


def test_crops_show_where_the_good_methods_differ_and_not_where_a_poor_one_fails():
    truth = flat(100, 200, 200, np.uint8)
    results = {name: truth.copy() for name in ("good", "also good", "poor")}
    results["poor"][:40, :40], results["good"][170:180, 150:160], results["also good"][170:180, 150:160] = 0, 103, 96
    chosen = near_the_best({name: demosaic.score(truth, result, 0).cpsnr for name, result in results.items()})
    assert chosen == ["good", "also good"]
    first = regions_of_disagreement(truth, {name: results[name] for name in chosen}, Region(0, 0, 200, 200))[0]
    assert (results["good"][first.slices] == 103).sum() == 300
