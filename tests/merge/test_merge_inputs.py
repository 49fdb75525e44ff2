"""The inputs that `merge` takes, refuses and leaves out, and the files that it protects."""

import io
import logging
import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter
from support import QUAD, XTRANS, files_in, noise, read_png, refused, run
from support.astronomy import write_ser
from support.bursts import BLACK, SHIFTS, WHITE, by_hand, recorded, report, shoot, view
from support.dng import write_dng

import demosaic


def test_files_a_folder_bytes_and_the_command_give_one_picture():
    names = by_hand(3)
    Path("notes.txt").write_text("no frame")
    expected = demosaic.merge(names, depth=8)
    assert np.array_equal(demosaic.merge([Path(name).read_bytes() for name in names], depth=8), expected)
    # The second run finds the first one's output in the folder.
    for _ in range(2):
        run("merge", ".", "-o", "out.png")
        assert np.array_equal(read_png("out.png"), expected)


def test_a_video_a_stack_and_a_list_give_one_picture():
    stack = np.array([recorded(view(*shift), number) for number, shift in enumerate(SHIFTS[:4])])
    expected = demosaic.merge(stack, pattern="RGGB", white=WHITE)
    assert np.array_equal(demosaic.merge(list(stack), pattern="RGGB", white=WHITE), expected)
    assert np.array_equal(demosaic.merge(write_ser("in.ser", stack), white=WHITE), expected)
    assert [frame["frame"] for frame in report("in.ser", "--frames", "2-3", "--reference", 2)] == [3, 2]


def test_the_exposures_of_one_raw_are_merged(caplog):
    both = np.dstack([recorded(view(), 0), recorded(view(*SHIFTS[1]) / 4, 1)])
    write_dng(
        "in.dng",
        both,
        storage={"planarconfig": "contig", "photometric": "minisblack"},
        black=(BLACK,) * 2,
        white=(WHITE,) * 2,
    )
    with tifffile.TiffFile("in.dng", mode="r+b") as file:
        file.pages[0].tags["PhotometricInterpretation"].overwrite(32803)
    _, second = report("in.dng")
    assert [second["frame"], second["stops"], *second["shift"]] == pytest.approx([2, -2, *SHIFTS[1]], abs=0.1)
    assert not caplog.messages


@pytest.mark.parametrize(
    ("changed", "stops"), [({"exposure_time": 0.04}, 2), ({"iso": 200}, 1), ({"f_number": 8}, -2), ({"iso": 0}, 0)]
)
def test_the_stated_exposure_counts_where_there_is_nothing_to_measure(changed, stops):
    tags = {"black": BLACK, "white": WHITE, "exposure_time": 0.01, "iso": 100, "f_number": 4}
    names = [write_dng(f"{n}.dng", recorded(view() * 0, n), **tags | more) for n, more in enumerate([{}, changed])]
    assert report(*names)[1]["stops"] == stops


def test_a_folder_is_in_the_order_of_its_numbers():
    by_hand(2)
    Path("1.dng").rename("10.dng")
    assert [Path(frame["file"]).name for frame in report(".")] == ["2.dng", "10.dng"]


def test_the_reference_can_be_any_frame():
    first, second, third = by_hand(3)
    assert np.array_equal(demosaic.merge([first, second, third], reference=2), demosaic.merge([second, first, third]))
    assert "--reference is 4, and there are fewer frames" in refused(
        "merge", ".", "-o", "out.png", "--reference", 4, status=2
    )
    with pytest.raises(demosaic.UsageError, match="read twice"):
        demosaic.merge([io.BytesIO(Path(name).read_bytes()) for name in (first, second)], reference=2)


@pytest.mark.parametrize(
    ("rows", "pattern", "cause"),
    [(100, "RGGB", "has 252 x 100 pixels, and the reference has 252 x 192"), (192, "BGGR", "has the pattern BGGR")],
)
def test_another_size_or_pattern_is_refused_by_name(rows, pattern, cause):
    odd = write_dng("odd.dng", recorded(view(), 0, pattern)[:rows], pattern, black=BLACK, white=WHITE)
    assert f"odd.dng: {cause}" in refused("merge", *by_hand(2), odd, "-o", "out.png")


def test_other_wrong_inputs_are_refused():
    Path("empty").mkdir()
    assert "empty: has no mosaics" in refused("merge", "empty", "-o", "out.png")
    assert "missing.dng" in refused("merge", *by_hand(2), "missing.dng", "-o", "out.png")
    for stack, pattern, cause in [
        (np.ones((64, 64)), "RGGB", "N x H x W"),
        (np.ones((2, 16, 64)), "RGGB", "frame 1: .* too small"),
        (np.ones((2, 64, 64)), "RCCB", "red, green and blue"),
        ([np.ones((64, 64)), np.ones((64, 66))], "RGGB", "frame 2: has 66 x 64"),
    ]:
        with pytest.raises(demosaic.InputError, match=cause):
            demosaic.merge(stack, pattern=pattern)


SPOILT = {
    "scene": lambda: view(seed=1),
    "blurred": lambda: gaussian_filter(view(), (3, 3, 0)),
    "black": lambda: view() * 0,
    "white": lambda: view() * 100,
    "cut short": view,
}


@pytest.mark.parametrize("align", ["auto", "none"])
@pytest.mark.parametrize("fault", SPOILT)
def test_a_frame_of_no_use_is_named_and_left_out(fault, align, caplog):
    first, spoilt, last = shoot([view(), SPOILT[fault](), view()])
    if fault == "cut short":
        Path(spoilt).write_bytes(Path(spoilt).read_bytes()[:5000])
    with caplog.at_level(logging.WARNING, "demosaic"):
        merged = demosaic.merge([first, spoilt, last], align=align)
    assert [message.split(": ")[:2] for message in caplog.messages] == [["2.dng", "left out"]]
    assert np.array_equal(merged, demosaic.merge([first, last], align=align))


def test_the_report_is_in_the_order_of_the_frames():
    names = by_hand(4)
    Path(names[2]).write_text("damaged")
    assert [(frame["file"], bool(frame["left_out"])) for frame in report(*names, "--threads", 3)] == [
        (name, name == "3.dng") for name in names
    ]


def test_no_input_and_no_foreign_file_is_overwritten():
    names = by_hand(2)
    assert "the output is the input" in refused("merge", *names, "-o", names[1], "--overwrite")
    assert "the output is the input" in refused("merge", ".", "-o", names[1], "--overwrite")
    Path("mine.jpg").write_text("precious")
    assert "is kept" in refused("merge", *names, "-o", "mine.jpg")


def test_verbose_names_each_frame():
    lines = run("merge", *by_hand(2), "-o", "out.png", "-v").err.splitlines()
    assert lines[1].startswith("demosaic: 2.dng: shift +1.") and "weight 0.9" in lines[1]


@pytest.mark.parametrize("output", ["out.jpg", "out.dng", "out.fits", "out.webp", "out.npy"])
def test_the_options_of_convert_apply(output):
    shutil.move(by_hand(2)[0], "0.dng")
    run("merge", "0.dng", "2.dng", "-o", output, "--photo", "--long-edge", 100)
    run("0.dng", f"single-{output}", "--photo", "--long-edge", 100)
    merged, single = (len(files_in(".")[name]) for name in (output, f"single-{output}"))
    assert merged == pytest.approx(single, rel=0.25)


def test_memory_does_not_grow_with_the_number_of_frames():
    names, peaks = by_hand(3), []
    for repeats in 1, 2, 12:
        tracemalloc.start()
        demosaic.merge(names * repeats, method="photometric", threads=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]


@given(
    shape=st.tuples(st.integers(1, 4), st.integers(32, 75), st.integers(32, 75)),
    pattern=st.sampled_from(["GRBG", XTRANS, QUAD]),
    content=st.sampled_from(["zero", "noise", "below black", "scene", "one point", "saturated"]),
    dtype=st.sampled_from(["u1", "u2", "f4", "f8"]),
    options=st.sampled_from([{}, {"method": "photometric"}, {"denoise": 1, "sharpen": 0.7}, {"photo": True}]),
)
def test_any_small_stack_gives_a_finite_picture(shape, pattern, content, dtype, options):
    count, height, width = shape
    light = {
        "zero": np.zeros(shape),
        "noise": noise(*shape, dtype=float),
        "below black": noise(*shape, dtype=float) / 10 - 0.07,
        "scene": np.array([view(*shift)[:height, :width, 1] for shift in SHIFTS[:count]]),
        "one point": np.pad(np.ones((count, 1, 1)), ((0, 0), (9, height - 10), (9, width - 10))),
        "saturated": np.ones(shape),
    }[content]
    stack = (light if "f" in dtype else light.clip(0) * np.iinfo(dtype).max).astype(dtype)
    merged = demosaic.merge(stack, pattern=pattern, **options | {"depth": "float"})
    assert merged.shape == (height, width, 3) and np.isfinite(merged).all()
