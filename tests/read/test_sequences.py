"""Sequences: no frame is silently dropped, and nothing else is mistaken for a frame."""

import gzip
import io
import os
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image
from support import XTRANS, noise, sampled, scene
from support.astronomy import write_fits, write_ser
from support.dng import write_dng
from support.reading import frames_in, samples_in

import demosaic
from demosaic import InputError, UsageError

FRAMES = noise(5, 12, 16)
ONE_FRAME = {
    "dng": write_dng,
    "tif": tifffile.imwrite,
    "png": imagecodecs.imwrite,
    "bmp": lambda name, frame: Image.fromarray(frame).save(name),
    "npy": np.save,
    "fits": write_fits,
    "ser": lambda name, frame: write_ser(name, frame[None], bits=8),
    "pgm": lambda name, frame: Path(name).write_bytes(b"P5\r\n16 12\r\n255\r\n" + frame.tobytes() + b"\r\n"),
    "txt": lambda name, frame: np.savetxt(name, frame, "%d", header="P2 16 12 255\n# a P", comments=""),
}


def animation(name, **settings):
    first, *rest = map(Image.fromarray, FRAMES)
    first.save(name, save_all=True, append_images=rest, **settings)


STACKS = {
    "pages.tif": lambda name: tifffile.imwrite(name, FRAMES),
    "imagej.tif": lambda name: tifffile.imwrite(name, FRAMES, imagej=True),
    "imagej-one-directory.tif": lambda name: tifffile.imwrite(name, FRAMES, imagej=True, truncate=True),
    "one-directory.tif": lambda name: tifffile.imwrite(name, FRAMES, truncate=True),
    "volume.tif": lambda name: tifffile.imwrite(name, FRAMES, volumetric=True),
    "cube.fits": lambda name: write_fits(name, FRAMES),
    "cube.fits.gz": lambda name: Path(name).write_bytes(gzip.compress(Path(write_fits("plain", FRAMES)).read_bytes())),
    "extensions.fits": lambda name: fits.HDUList(
        [fits.PrimaryHDU(), *map(fits.ImageHDU, FRAMES), fits.ImageHDU(FRAMES[0], name="MASK")]
    ).writeto(name),
    "channels.npy": lambda name: np.save(name, FRAMES[..., None]),
    "animated.png": animation,
    "animated.gif": animation,
    "animated.webp": lambda name: animation(name, lossless=True),
    "uncounted.ser": lambda name: write_ser(name, FRAMES, bits=8, stated=0, times=[]),
    "undercounted.ser": lambda name: write_ser(name, FRAMES, bits=8, stated=2, times=[]),
}


@pytest.mark.parametrize("name", STACKS)
def test_every_frame_of_a_stack(name):
    STACKS[name](name)
    assert samples_in(name) == FRAMES.tolist()
    assert samples_in(name, frames="2-3") == FRAMES[1:3].tolist()


@pytest.mark.parametrize("suffix", ONE_FRAME)
def test_files_joined_in_a_pipe(suffix):
    joined = b""
    for frame in FRAMES:
        ONE_FRAME[suffix](f"in.{suffix}", frame)
        joined += Path(f"in.{suffix}").read_bytes()
    assert samples_in(joined) == FRAMES.tolist()
    assert samples_in(io.BytesIO(joined), frames="4-") == FRAMES[3:].tolist()


@pytest.mark.parametrize("name", ["imagej.tif", "one-directory.tif", "cube.fits", "counted.ser"])
def test_a_cut_stack_gives_its_whole_frames_and_then_the_error(name):
    STACKS.get(name, lambda name: write_ser(name, FRAMES, bits=8))(name)
    os.truncate(name, Path(name).read_bytes().index(FRAMES[3].tobytes()) + 9)
    with pytest.raises(InputError, match=r"cut short.* 3 whole frames"):
        frames_in(name, into=(frames := []))
    assert [frame.samples.tolist() for frame in frames] == FRAMES[:3].tolist()


def test_pages_that_run_in_a_circle_come_to_an_end():
    tifffile.imwrite("in.tif", FRAMES[:2], photometric="minisblack")
    with tifffile.TiffFile("in.tif") as file:
        first, last_link = file.pages[0].offset, file.pages.next_page_offset
    with open("in.tif", "r+b") as file:
        file.seek(last_link)
        file.write(first.to_bytes(4, "little"))
    with pytest.raises(InputError, match="2 whole frames"):
        frames_in("in.tif", into=(frames := []))
    assert [frame.samples.tolist() for frame in frames] == FRAMES[:2].tolist()


@pytest.mark.parametrize(("text", "chosen"), [("2-4", (1, 4)), ("-2", (0, 2)), ("3", (2, 3)), ("4-9", (3, 5))])
def test_a_range_of_a_dump_whose_frames_have_headers(text, chosen):
    data = b"file" + b"".join(b"frame %d" % number + frame.tobytes() for number, frame in enumerate(FRAMES))
    layout = {"size": "16x12", "pixel_format": "u8", "offset": 4, "frame_header": 7}
    assert samples_in(data, frames=text, **layout) == FRAMES[slice(*chosen)].tolist()


@pytest.mark.parametrize("text", ["0-3", "4-2", "-", "a-b", ""])
def test_an_impossible_range(text):
    with pytest.raises(UsageError, match="--frames takes"):
        frames_in(b"", frames=text)


def test_ser_times_and_text():
    new_year_2020 = 637_134_336_000_000_000
    text = b"".join(each.ljust(40, b"\0") for each in (b"Ann", "Kamera ß".encode("cp1252"), b""))
    write_ser(
        "in.ser", FRAMES[:2], bits=8, text=text, start=new_year_2020, times=[new_year_2020 + 5, new_year_2020 + 9]
    )
    first, second = (frame.metadata for frame in frames_in("in.ser"))
    assert first.text == {"observer": "Ann", "instrument": "Kamera ß"}
    start = 1_577_836_800 * 10**9
    assert (first.recording_start, first.timestamp, second.timestamp) == (start, start + 500, start + 900)


@pytest.mark.parametrize("below", [True, False])
def test_a_thumbnail_is_not_the_picture(below):
    with tifffile.TiffWriter("in.tif") as writer:
        writer.write(noise(3, 4, 3), photometric="rgb", **{"subfiletype": 1, "subifds": 1} if below else {})
        writer.write(FRAMES[0])
    assert samples_in("in.tif") == FRAMES[:1].tolist()


def test_three_planes_with_a_pattern_are_judged_by_their_samples():
    rgb = scene(dtype=np.uint16)
    assert len(frames_in(write_fits("in.fits", np.stack([sampled(rgb)] * 3), BAYERPAT="RGGB"))) == 3
    with pytest.raises(InputError, match="full-colour picture"):
        frames_in(write_fits("in.fits", rgb.transpose(2, 0, 1), BAYERPAT="RGGB"))
    assert len(frames_in("in.fits", frames="1-3")) == 3


def test_xtrans_under_a_bayer_header_is_refused():
    write_fits("in.fits", sampled(scene(96, 144), XTRANS), BAYERPAT="RGGB", BAYOFFX=1)
    with pytest.raises(InputError, match=r"look like X-Trans, and not GRBG.*--pattern"):
        demosaic.load("in.fits")
    assert demosaic.score(scene(96, 144), demosaic.load("in.fits", pattern=XTRANS)).cpsnr > 30
