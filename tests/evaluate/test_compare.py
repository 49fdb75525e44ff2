"""`compare`, `mosaic`, and scoring one conversion."""

import csv
import io
import json
import os
import re
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import stats
from skimage.color import rgb2lab
from support import ROOT, flat, largest_gap, read_png, refused, run, sampled, scene, write_png
from support.dng import linear, through_libraw

import demosaic


def truths(count=4):
    return [write_png(f"truth/{seed}.png", scene(seed=seed)) for seed in range(count)]


def rows_of(*arguments, **more):
    return list(csv.DictReader(io.StringIO(run("compare", *arguments, "--format", "csv", **more).out)))


def json_of(*arguments):
    return json.loads(run("compare", *arguments, "--format", "json").out, parse_constant=pytest.fail)


def cpsnr(truth, method, pattern="RGGB", border=10):
    return demosaic.score(truth, demosaic.reconstruct(sampled(truth, pattern), pattern, method), border).cpsnr


def test_csv_has_a_row_for_each_picture_and_method():
    rows = rows_of(*truths(2), "--methods", "bilinear,ahd:median=1", "--pattern", "GBRG", "--border", 3)
    assert list(rows[0])[:6] == ["image", "method", "cpsnr", "mse_r", "mse_g", "mse_b"]
    expected = [
        cpsnr(scene(seed=seed), method, "GBRG", 3) for seed in (0, 1) for method in ("bilinear", "ahd:median=1")
    ]
    assert [float(row["cpsnr"]) for row in rows] == pytest.approx(expected)


def test_the_table_states_its_protocol_marks_the_best_and_ends_with_the_mean():
    lines = run("compare", *truths(2), "-m", "nearest,bicubic,ideal-selector").out.splitlines()
    assert "border of 10" in lines[0]
    assert "ideal-selector (bound)" in lines[-4]
    assert [[cell.endswith("*") for cell in line.split()[1:]] for line in lines[-3:]] == [[False, True, False]] * 3
    assert lines[-1].split()[:2] == ["mean", f"{np.mean([cpsnr(scene(seed=seed), 'nearest') for seed in (0, 1)]):.2f}"]


def test_the_summary_agrees_with_scipy():
    result = json_of(*truths(5), "-m", "nearest,bicubic", "--metrics", "all")
    worse, better = ([row["cpsnr"] for row in result["results"][first::2]] for first in (0, 1))
    nearest, bicubic = result["summary"][:2]
    assert [nearest[key] for key in ("mean", "deviation", "interquartile_range")] == pytest.approx(
        [np.mean(worse), stats.tstd(worse), stats.iqr(worse)]
    )
    interval = [nearest["difference"] + side * nearest["margin"] for side in (-1, 1)]
    assert interval == pytest.approx(stats.ttest_rel(worse, better).confidence_interval())
    assert (nearest["wins"], bicubic["wins"]) == (0, 5)
    assert {"psnr_g", "ssim", "delta_e", "noticeable", "edge_rmsd", "seconds"} < set(result["results"][0])


def test_infinity_is_valid_json():
    write_png("flat.png", flat((9, 8, 7)))
    assert float(json_of("flat.png", *truths(1), "-m", "bilinear")["results"][0]["cpsnr"]) == np.inf


def test_every_kind_of_truth_is_scored():
    os.mkdir("truth")
    picture = Image.fromarray(scene())
    for name in "a.png", "b.TIF", "c.ppm", "d.bmp", "e.webp":
        picture.save(f"truth/{name}", lossless=True)
    picture.convert("RGBA").save("truth/f.png")
    tifffile.imwrite("truth/g.tif", scene().astype(np.uint16) * 257)
    others = {"h.png": picture.convert("L"), "i.png": picture.quantize(), "j.jpg": picture}
    for name, other in others.items():
        other.save(f"truth/{name}")
    expected = [cpsnr(np.asarray(Image.open(f"truth/{name}").convert("RGB")), "nearest") for name in others]
    assert [float(row["cpsnr"]) for row in rows_of("truth", "-m", "nearest")] == pytest.approx(
        [cpsnr(scene(), "nearest")] * 7 + expected
    )


def test_a_bad_picture_is_named_and_the_rest_are_scored():
    truths(1)
    write_png("truth/tiny.png", scene(20, 30))
    Path("truth/broken.png").write_text("no picture")
    done = run("compare", "truth", status=1)
    assert "truth/tiny.png: 30 x 20 is too small for a border of 10" in done.err
    assert "truth/broken.png: not a picture" in done.err
    assert "0.png" in done.out


def test_one_stem_in_two_folders_stays_two_rows():
    rows = rows_of(write_png("a/x.png", scene()), write_png("b/x.png", scene(seed=1)), "-m", "bilinear")
    assert [row["image"] for row in rows] == ["a/x.png", "b/x.png"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("output_format", "shown"),
    [
        ("csv", ["\n'=1+1.png,", "\n<script>_|&.png,"]),
        ("markdown", [r"&lt;script&gt;\_\|&amp;.png"]),
        ("latex", [r"\textless{}script\textgreater{}\_\textbar{}\&.png"]),
    ],
)
def test_a_name_stays_text(output_format, shown):
    names = [write_png(name, scene()) for name in ("=1+1.png", "<script>_|&.png")]
    table = run("compare", *names, "-m", "bilinear", "--format", output_format).out
    assert all(text in table for text in shown)


@pytest.mark.parametrize(("name", "read"), [("m.png", read_png), ("m.tif", tifffile.imread)])
def test_mosaic_samples_the_picture(name, read):
    run("mosaic", *truths(1), name, "--pattern", "GRBG")
    assert np.array_equal(read(name), sampled(scene(), "GRBG"))


@pytest.mark.slow
def test_mosaic_takes_a_folder_goes_on_past_a_bad_picture_and_can_be_run_again():
    truths(2)
    Path("truth/broken.png").write_text("no picture")
    for _ in range(2):
        assert "truth/broken.png" in run("mosaic", "truth", "out", "-p", "BGGR", status=1).err
    assert sorted(os.listdir("out")) == ["0.png", "1.png"]
    assert np.array_equal(read_png("out/1.png"), sampled(scene(seed=1), "BGGR"))
    assert "another folder" in refused("mosaic", "truth", "truth", status=2)


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "mosaic truth/0.png mine/0.png",
        "mosaic truth mine",
        "chart chirp mine/0.png",
        "compare truth -m nearest --report mine/0.png",
    ],
)
def test_a_users_picture_is_replaced_only_on_request(command):
    truths(1)
    before = Path(write_png("mine/0.png", scene())).read_bytes()
    assert "mine/0.png" in refused(*command.split())
    run(*command.split(), "--overwrite")
    assert Path("mine/0.png").read_bytes() != before


def test_an_external_result_is_an_input_and_is_never_replaced():
    write_png("theirs/0.png", scene())
    options = "-m", "nearest", "--external", "other=theirs", "--report", "theirs/0.png", "--overwrite"
    assert "theirs/0.png" in refused("compare", *truths(1), *options)


def test_libraw_develops_a_simulated_dng_to_the_picture():
    run("mosaic", *truths(1), "m.dng", "--pattern", "GBRG")
    assert through_libraw("m.dng").mean(axis=(0, 1)) / 65535 == pytest.approx(
        linear(scene() / 255).mean(axis=(0, 1)), rel=0.005
    )


def test_the_camera_sensor_scores_what_a_dng_on_disk_does():
    run("mosaic", *truths(1), "m.dng", "--electrons", 4000)
    expected = demosaic.score(scene(), demosaic.load("m.dng", method="gbtf", depth=8)).cpsnr
    assert float(rows_of("truth", "-m", "gbtf", "--electrons", 4000)[0]["cpsnr"]) == pytest.approx(expected, abs=0.01)
    assert float(rows_of("truth", "-m", "gbtf", "--sensor", "camera")[0]["cpsnr"]) > expected + 0.2


@pytest.mark.slow
def test_convert_scores_against_a_truth_and_draws_the_same_map_as_compare():
    command = write_png("in.png", sampled(scene())), "out.png", "-p", "RGGB", "-m", "nearest", "--truth"
    assert f"CPSNR {cpsnr(scene(), 'nearest'):.2f} dB" in run(*command, *truths(1), "--error-map", "map.png").out
    run("compare", "truth", "-m", "nearest,gbtf", "--error-maps", "maps")
    assert np.array_equal(read_png("maps/0-nearest.png"), read_png("map.png"))
    coarse, fine = read_png("maps/0-nearest.png"), read_png("maps/0-gbtf.png")
    error = np.sqrt(np.mean((read_png("out.png") - scene().astype(float)) ** 2, axis=2))
    assert largest_gap(rgb2lab(coarse[:64, :96])[..., 0], 97 * np.minimum(error / 32, 1)) < 2.5
    assert np.array_equal(coarse[64:], fine[64:])  # Both maps have the same legend and scale.
    said = refused(*command, write_png("small.png", scene(30, 40)))
    assert all(words in said for words in ("in.png", "small.png", "96 x 64", "40 x 30"))


def test_convert_scores_a_jpeg_as_it_was_written_or_says_that_it_does_not():
    source, options = write_png("in.png", sampled(scene())), ("-p", "RGGB", "--quality", 30, "--truth", *truths(1))
    printed = run(source, "out.jpg", *options).out
    assert f"CPSNR {demosaic.score(scene(), np.asarray(Image.open('out.jpg'))).cpsnr:.2f} dB" in printed
    assert "before JPEG compression" in run(source, "-", "--format", "jpeg", *options).err


def test_the_documented_plug_in_joins_the_registry():
    manual = (ROOT / "docs" / "architecture.md").read_text().partition("## A method from another package")[2]
    code, entry = (re.search(rf"```{language}\n(.*?)```", manual, re.DOTALL)[1] for language in ("python", "toml"))
    Path("my_methods.py").write_text(code)
    os.mkdir("my_methods-1.dist-info")
    Path("my_methods-1.dist-info/METADATA").write_text("Name: my-methods\nVersion: 1\n")
    Path("my_methods-1.dist-info/entry_points.txt").write_text(
        entry.replace("project.entry-points.", "").replace('"', "")
    )
    ours, theirs = rows_of(*truths(1), "-m", "bilinear,tent", "--pattern", "BGGR", "--border", 0)
    assert float(theirs["cpsnr"]) == pytest.approx(float(ours["cpsnr"]), abs=0.05)
    assert "tent" in run("methods").out
