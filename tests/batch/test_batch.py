"""Tests which files a batch converts, what it writes, and what it prints."""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import files_in, noise, rated, read_png, refused, run, scene
from support.astronomy import write_ser
from support.dng import photograph
from support.terminal import on_terminal

import demosaic
from demosaic.batch import run as batch
from demosaic.batch.jobs import Job
from demosaic.batch.path_list import read_paths
from demosaic.options import Options
from demosaic.write.formats import format_named

posix = pytest.mark.skipif(sys.platform != "linux", reason="needs a terminal, and any bytes in a name")


def card(*names):
    for seed, name in enumerate(names):
        Path("card", name).parent.mkdir(parents=True, exist_ok=True)
        photograph(f"card/{name}", scene(24, 32, seed=seed))


@pytest.mark.slow
def test_a_folder_is_converted_as_convert_would_and_side_files_are_counted():
    card("a.dng", "B.DNG", "day/c.Dng", "._a.dng", ".hidden/d.dng")
    for name in "a.xmp", "a.JPG", "Thumbs.db":
        Path("card", name).write_text(rated(3))
    done = run("batch", "card", "-r", "-o", "out", "-m", "gbtf", "--exposure", -1)
    assert sorted(done.out.splitlines()) == ["out/B.png", "out/a.png", "out/day/c.png"]
    assert done.err == "demosaic: 3 done, 0 skipped, 0 failed, 4 other files passed over\n"
    run("card/day/c.Dng", "c.png", "-m", "gbtf", "--exposure", -1)
    assert files_in("out")["day/c.png"] == Path("c.png").read_bytes()
    assert len(run("batch", "card", "-o", "flat").out.splitlines()) == 2


@pytest.mark.slow
@pytest.mark.parametrize("output", ["card", "card/developed"])
def test_outputs_are_never_read_as_input(output):
    card("a.dng", "day/b.dng")
    run("batch", "card", "-r", "-o", output)
    before = files_in("card")
    assert "0 done, 2 skipped, 0 failed" in run("batch", "card", "-r", "-o", output).err
    assert files_in("card") == before


def test_the_cameras_jpeg_is_not_overwritten():
    card("a.dng")
    Path("card/a.jpg").write_text("the camera's own")
    assert "--overwrite" in refused("batch", "card", "-o", "card", "--format", "jpeg")


@pytest.mark.slow
@pytest.mark.parametrize("output_format", ["png", "tiff", "jpeg", "ppm", "npy", "fits"])
def test_a_second_run_does_only_what_is_missing_or_stale(output_format):
    card("a.dng", "b.dng", "c.dng")
    command = "batch", "card", "-o", "out", "--format", output_format
    first, second, _ = sorted(run(*command).out.split())
    os.remove(first)
    os.utime(second, (0, 0))
    again = run(*command)
    assert sorted(again.out.split()) == [first, second]
    assert "2 done, 1 skipped" in again.err


@pytest.mark.slow
def test_other_settings_and_overwrite_each_redo():
    card("a.dng", "b.dng")
    run("batch", "card", "-o", "out")
    assert "0 done, 2 skipped" in run("batch", "card", "-o", "out", "--threads", 3, "-m", "balanced").err
    assert "2 done" in run("batch", "card", "-o", "out", "--overwrite").err
    assert "other settings" in run("batch", "card", "-o", "out", "-m", "bilinear").err
    assert np.array_equal(read_png("out/a.png"), demosaic.load("card/a.dng", method="bilinear", depth=8))


def test_inputs_that_would_share_an_output_are_found_before_work_starts():
    card("a.CR2", "a.dng", "b.dng")
    assert "card/a.CR2 and card/a.dng" in refused("batch", "card", "-o", "out")


def test_a_dry_run_makes_nothing():
    card("a.dng")
    assert run("batch", "card", "-o", "out", "--dry-run").out == "out/a.png\n"
    assert not os.path.exists("out")


@pytest.mark.slow
def test_one_bad_file_does_not_stop_the_rest():
    card("a.dng", "c.dng")
    Path("card/b.dng").write_text("broken")
    done = run("batch", "card", "gone.dng", "-o", "out", "--json", "-m", "gbtf", status=1)
    lines = {line["input"]: line for line in map(json.loads, done.out.splitlines())}
    good, bad = lines["card/a.dng"], lines["card/b.dng"]
    assert [good[key] for key in ("status", "output", "method", "size", "error")] == [
        "done",
        "out/a.png",
        "gbtf",
        [32, 24],
        None,
    ]
    assert good["seconds"] > 0
    assert (bad["status"], lines["gone.dng"]["status"]) == ("failed", "failed")
    assert bad["error"].startswith("card/b.dng: not an image")
    assert bad["error"] in done.err
    assert "2 done, 0 skipped, 2 failed" in done.err
    assert (
        "1 done, 0 skipped, 1 failed, 1 not started"
        in run("batch", "card", "-o", "new", "-j", 1, "--fail-fast", status=1).err
    )


@posix
def test_any_name_works():
    names = [b"a b", b"line\nbreak", b"-dash", "\u00e9t\u00e9 \u6708".encode(), b"\xff\xfe", b"100%d", b"'q'"]
    for name in names:
        os.rename(photograph("new", scene(24, 32)), name + b".dng")
    done = run("batch", "-", "-0", "-o", "out", stdin=b"".join(name + b".dng\0" for name in names))
    assert sorted(done.stdout.split(b"\0")[:-1]) == sorted(b"out/" + name + b".png" for name in names)
    assert sorted(os.listdir(b"out")) == sorted(name + b".png" for name in names)
    run("--", "-dash.dng", os.fsdecode(b"\xff.png"))
    assert read_png(os.fsdecode(b"\xff.png")).shape == (24, 32, 3)


@given(
    ending=st.sampled_from(["\n", "\r\n", "\r", "\n\n", "\r\n \r\n", "\0"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    closed=st.booleans(),
)
def test_path_lists_as_people_save_them(ending, encoding, closed):
    paths = ["a b.dng", "day/\u00e9.dng"]
    assert read_paths((ending.join(paths) + ending * closed).encode(encoding), nul_separated=False) == paths


@pytest.mark.slow
def test_shards_share_the_work_without_overlap():
    card(*(f"{number}.dng" for number in range(7)))
    shares = [run("batch", "card", "-o", "out", "--shard", f"{index}/3").out.split() for index in (1, 2, 3)]
    assert sorted(map(len, shares)) == [2, 2, 3]
    assert len(files_in("out")) == 7


def test_a_sequence_resumes_at_its_missing_frame():
    write_ser("moon.ser", noise(3, 8, 8), bits=8)
    assert len(run("batch", "moon.ser", "-o", "out").out.split()) == 3
    os.remove("out/moon-0002.png")
    assert run("batch", "moon.ser", "-o", "out").out == "out/moon-0002.png\n"


@pytest.mark.slow
@posix
def test_the_bar_is_drawn_on_a_terminal_and_never_among_the_paths():
    card("a.dng", "b.dng")
    _, shown, paths = on_terminal("stderr", "batch", "card", "-o", "out")
    assert "/2 [" in shown
    assert sorted(paths.split()) == ["out/a.png", "out/b.png"]
    assert on_terminal("stderr", "batch", "card", "-o", "new", "-q")[1] == ""


@pytest.mark.parametrize(
    ("cores", "processes", "chosen", "threads"),
    [(2, 2, None, [1, 1, 1, 1, 2]), (8, 4, None, [2, 2, 2, 4, 4]), (1, 2, None, [1] * 5), (8, 2, 1, [1] * 5)],
)
def test_the_last_jobs_get_the_cores_that_fall_idle(cores, processes, chosen, threads, monkeypatch):
    monkeypatch.setattr(batch, "available_cores", lambda: cores)
    monkeypatch.setattr(batch, "run_locally", lambda jobs, *_: [settings.options.threads for _, settings in jobs])
    settings = batch.settings_for(Options.parse(threads=chosen), format_named("png"), overwrite=False, timeout=60)
    assert list(batch.run([Job("in", "out")] * 5, settings, processes, None, fail_fast=False)) == threads
