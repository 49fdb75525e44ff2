"""Draws the pictures in sample_data/, and makes from them the manual's figures and the README's table of samples."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
from PIL import Image
from scenes import HEIGHT, WIDTH, confetti, harbour
from scipy.ndimage import affine_transform, gaussian_filter, shift
from sky import write_night

import demosaic
from demosaic.core.pattern import RGGB, Pattern
from demosaic.core.spaces import SRGB
from demosaic.engine.picture import Picture
from demosaic.evaluate.figures.panels import side_by_side
from demosaic.evaluate.inputs.sensor import SimulatedSensor
from demosaic.write import save, simulated_dng

ROOT = Path(__file__).resolve().parents[2]
SAMPLES = ROOT / "sample_data"
SHOWN = "bilinear", "ahd", "alias-cancel", "balanced", "best"


def run(*arguments):
    return subprocess.check_output([sys.executable, "-m", "demosaic", *map(str, arguments)], cwd=ROOT, text=True)


def write_samples():
    """Writes the main samples. They stand in for users' originals, so they must not have a provenance tag."""
    for folder in "truth", "raw":
        (SAMPLES / folder).mkdir(parents=True, exist_ok=True)
    for draw in harbour, confetti:
        draw().save(SAMPLES / "truth" / f"{draw.__name__}.png", optimize=True)
        with open(SAMPLES / "raw" / f"{draw.__name__}.dng", "wb") as stream:
            simulated_dng.write(stream, SimulatedSensor(RGGB, camera=True).record(np.asarray(draw())))
    save(str(SAMPLES / "mosaic-grbg.png"), Picture.of(demosaic.simulate(harbour(), "GRBG")))
    demosaic.simulate(harbour(), "BGGR").tofile(SAMPLES / f"frame-{WIDTH}x{HEIGHT}-bggr8.raw")


def write_dusk():
    """Writes a DNG of the harbour in poor light, taken through a lens with blur and chromatic aberration."""
    light = SRGB.transfer.decode(np.asarray(harbour(1.25)) / 255) * 0.42
    light = gaussian_filter(light, (0.7, 0.7, 0), mode="mirror")
    centre = (np.array(light.shape[:2]) - 1) / 2
    for channel, size in (0, 1.004), (2, 0.996):
        light[..., channel] = affine_transform(
            light[..., channel], [1 / size] * 2, centre - centre / size, mode="mirror"
        )
    sensor = SimulatedSensor(RGGB, camera=True, electrons=900, read_noise=2)
    with open(SAMPLES / "dusk.dng", "wb") as stream:
        simulated_dng.write(stream, sensor.record(SRGB.transfer.encode(light.clip(0))))


def write_before_and_after():
    options = {"as recorded": {}, "--photo": {"photo": True}}
    panels = {label: demosaic.load(SAMPLES / "dusk.dng", depth=8, **each) for label, each in options.items()}
    save(str(ROOT / "docs" / "photo.png"), side_by_side(panels))


def write_burst():
    """Writes five DNGs of a part of the harbour at night, as from a camera that is held in the hand."""
    (SAMPLES / "burst").mkdir(exist_ok=True)
    light = SRGB.transfer.decode(np.asarray(harbour()) / 255) * 0.5
    for number, move in enumerate([(0, 0), (1.4, -2.7), (-3.2, 0.6), (2.9, 3.3), (-0.7, -1.2)], 1):
        seen = shift(gaussian_filter(light, (0.5, 0.5, 0)), (*move, 0), mode="mirror")[80:208, 12:204]
        sensor = SimulatedSensor(RGGB, camera=True, electrons=120, read_noise=2, seed=number)
        with open(SAMPLES / "burst" / f"{number}.dng", "wb") as stream:
            simulated_dng.write(stream, sensor.record(SRGB.transfer.encode(seen.clip(0))))


def write_merged():
    first, options = SAMPLES / "burst" / "1.dng", {"exposure": 1, "depth": 8}
    results = {
        "one frame": demosaic.load(first, **options),
        "denoised": demosaic.load(first, denoise="auto", **options),
        "five merged and denoised": demosaic.merge(SAMPLES / "burst", denoise="auto", **options),
    }
    panels = {label: pixels[14:104, 24:120].repeat(3, 0).repeat(3, 1) for label, pixels in results.items()}
    save(str(ROOT / "docs" / "merge.png"), side_by_side(panels))


def write_crops():
    truth = np.asarray(harbour())
    results = {"truth": truth} | {name: demosaic.reconstruct(demosaic.simulate(truth), "RGGB", name) for name in SHOWN}
    panels = {name: pixels[106:170, 98:138].repeat(4, 0).repeat(4, 1) for name, pixels in results.items()}
    save(str(ROOT / "docs" / "crops.png"), side_by_side(panels))


def write_polarised():
    """Writes the harbour as a polarisation sensor sees it. The water is polarised at 0 degrees, and the sky varies."""
    rgb = np.asarray(harbour()) / 255
    y, x = np.indices((HEIGHT, WIDTH))
    blueness = (rgb[..., 2] - rgb[..., 0]).clip(0)
    degree, angle = (2.5 * blueness).clip(0, 0.8), np.where(y < 130, 1.2 + 1.2 * x / WIDTH, 0)
    stokes = np.dstack([np.ones_like(angle), degree * np.cos(2 * angle), degree * np.sin(2 * angle)])
    mosaic = Pattern.parse("polar").sample(stokes * 2 * rgb.mean(2, keepdims=True))
    save(str(SAMPLES / "polarised.png"), Picture.of(np.rint(mosaic.clip(0, 1) * 255).astype(np.uint8)))


def write_sensors():
    """Writes the figure of sensors.md. Each panel shows the mosaic in its filters' colours above the result."""
    truth, panels = np.asarray(harbour()) / np.float32(255), {}
    for name in "RCCB", "RYYB", "CYGM", "rgb-ir", "polar":
        pattern = Pattern.parse(name)
        if pattern.is_polarised:
            mosaic, tints = np.asarray(Image.open(SAMPLES / "polarised.png")), np.ones((4, 3))
        else:
            mosaic = np.rint(pattern.sample(truth * 0.9, 0.1 * truth[..., 1]) * 255).astype(np.uint8)
            tints = pattern.weights > 0
        sites = np.tile(tints[pattern.filter_indices], (HEIGHT // pattern.period[0], WIDTH // pattern.period[1], 1))
        halves = (mosaic[..., None] * sites).astype(np.uint8), demosaic.reconstruct(mosaic, name)
        panels[name] = np.vstack([each[104:148, 112:160] for each in halves]).repeat(4, 0).repeat(4, 1)
    save(str(ROOT / "docs" / "sensors.png"), side_by_side(panels))


def write_table():
    table = run("compare", "sample_data/truth", "--methods", ",".join(SHOWN), "--format", "markdown").split("\n\n")[-1]
    readme = ROOT / "README.md"
    readme.write_text(re.sub(r"(?m)^\| image .*\n(\|.*\n)+", lambda _: table, readme.read_text()))


if __name__ == "__main__":
    write_samples()
    write_dusk()
    write_night(SAMPLES / "sky")
    write_before_and_after()
    write_burst()
    write_merged()
    write_crops()
    write_polarised()
    write_sensors()
    write_table()
