"""Times `merge` on frames of 12 MP, beside RawTherapee converting the same frames one by one."""

import shlex
from pathlib import Path

import numpy as np
from measure import DEMOSAIC, installed, interleaved
from photographs import CORRECTIONS
from scipy.ndimage import affine_transform
from single_files import AS_FAST_AS_RCD, rawtherapee
from tables import speeds, timing_table

from demosaic.core.pattern import RGGB
from demosaic.evaluate.inputs.sensor import SimulatedSensor
from demosaic.write import simulated_dng

HEIGHT, WIDTH, FRAMES = 3000, 4000, 8
ONE_BY_ONE = "RawTherapee RCD, one by one"


def _frame(truth, number):
    """Returns the name of a dark, noisy DNG from a camera that has shifted and turned a little."""
    rng, picture = np.random.default_rng(number), truth[:HEIGHT, :WIDTH] / np.float32(2 * 255)
    angle, shift = rng.normal(0, 0.002), rng.normal(0, 8, 2)
    moved = [affine_transform(each, [[1, angle], [-angle, 1]], shift, order=1, mode="mirror") for each in picture.T]
    sensor = SimulatedSensor(RGGB, camera=True, electrons=2500, read_noise=3, seed=number)
    with open(name := f"burst-{number}.dng", "wb") as stream:
        simulated_dng.write(stream, sensor.record(np.array(moved).T))
    return name


def burst(truth, options):
    frames, output = [_frame(truth, number) for number in range(FRAMES)], Path("out.jpg")
    commands = {
        "merge --denoise auto": [*DEMOSAIC, "merge", *frames, "-o", output, "--denoise", "auto"],
        "merge --photo": [*DEMOSAIC, "merge", *frames, "-o", output, "--photo"],
        "The first, with 32 frames": [*DEMOSAIC, "merge", *frames * 4, "-o", output, "--denoise", "auto"],
    }
    if installed("rawtherapee-cli"):
        for name, profile in (ONE_BY_ONE, ""), ("The same with its corrections", CORRECTIONS):
            each = (shlex.join(map(str, rawtherapee(frame, output, "jpg", "RCD", profile))) for frame in frames)
            commands[name] = ["sh", "-c", " && ".join(each)]
    timings = interleaved(commands, options.runs, dict.fromkeys(commands, output))
    ratios = {name: speed for name, speed in speeds(timings, ONE_BY_ONE).items() if name.startswith("merge")}
    return timing_table("Eight frames of 12 MP to one JPEG", timings).with_ratios(AS_FAST_AS_RCD, ratios)
