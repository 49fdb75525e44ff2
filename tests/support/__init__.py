"""What the tests share: the command, the data, and pictures to work on."""

import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import imagecodecs
import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("DEMOSAIC_DATA", ROOT.parent / "shared" / "data"))
COMMAND = [sys.executable, "-m", "demosaic"]
PHASES = ("RGGB", "GRBG", "GBRG", "BGGR")
XTRANS = "GGRGGB/GGBGGR/BRGRBG/GGBGGR/GGRGGB/RBGBRG"
QUAD = "RRGG/RRGG/GGBB/GGBB"

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="needs Kodak, McMaster and real raws; set DEMOSAIC_DATA")
pitfall = pytest.mark.pitfall


def run(*arguments, stdin=b"", status=0, **more):
    """`out` and `err` are added to the result as text."""
    done = subprocess.run([*COMMAND, *map(str, arguments)], input=stdin, capture_output=True, timeout=600, **more)
    done.out, done.err = (stream.decode(errors="replace") for stream in (done.stdout, done.stderr))
    assert done.returncode == status, done.err
    assert "Traceback" not in done.err
    return done


def refused(*arguments, status=1, **more):
    """The short error of a command that must leave the folder as it was."""
    before = files_in(".")
    done = run(*arguments, status=status, **more)
    assert files_in(".") == before
    assert done.stdout == b""
    assert 1 <= len(done.err.splitlines()) <= 4
    return done.err


def files_in(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()
    }


def read_png(path):
    return imagecodecs.png_decode(Path(path).read_bytes())


def write_png(path, pixels):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(imagecodecs.png_encode(np.ascontiguousarray(pixels)))
    return path


@cache
def pictures(name):
    return {path.stem: read_png(path) for path in sorted((DATA / name).glob("*.png"))}


def sampled(rgb, pattern="RGGB"):
    rows = pattern.split("/") if "/" in pattern else [pattern[:2], pattern[2:]]
    cell = np.array([["RGB".index(letter) for letter in row] for row in rows])
    y, x = np.indices(rgb.shape[:2])
    return rgb[y, x, cell[y % cell.shape[0], x % cell.shape[1]]]


def flat(color, height=32, width=40, dtype=np.uint16):
    return np.full((height, width, 3), color, dtype)


def noise(*shape, dtype=np.uint8, seed=0):
    values = np.random.default_rng(seed).random(shape)
    return (values if np.dtype(dtype).kind == "f" else values * (np.iinfo(dtype).max + 1)).astype(dtype)


def scene(height=64, width=96, dtype=np.uint8, seed=0):
    """Smooth colour under sharp changes of brightness, as in a photograph."""
    rng = np.random.default_rng(seed)
    y, x = np.indices((height, width))

    def wave(finest):
        return np.sin(rng.uniform(-finest, finest) * y + rng.uniform(-finest, finest) * x + rng.uniform(0, 6))

    color = np.dstack([level + 0.2 * wave(0.08) for level in (0.75, 0.55, 0.35)])
    rgb = color * (0.6 + 0.2 * np.tanh(3 * wave(0.25)) + 0.1 * wave(0.6))[..., None]
    return (rgb if np.dtype(dtype).kind == "f" else np.rint(rgb * np.iinfo(dtype).max)).astype(dtype)


def largest_gap(first, second):
    return np.abs(np.subtract(first, second, dtype=np.float64)).max()


def rated(stars):
    """An XMP packet."""
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f'<rdf:Description xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmp:Rating="{stars}"/></rdf:RDF></x:xmpmeta>'
    )
