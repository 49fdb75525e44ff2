"""Times the networks and the optional steps on 24 megapixels."""

from pathlib import Path

import numpy as np
from inputs import write_dng
from measure import DEMOSAIC, interleaved
from tables import timing_table

import demosaic

CROP = "1000x1000+2500+1500"


def steps(truth, options):
    write_dng("blown.dng", truth / np.float32(255 / 1.35))
    np.save("xtrans.npy", demosaic.simulate(truth, "xtrans"))
    arguments = {
        "the default": ["24.dng"],
        "--highlights recover, a stop overexposed": ["blown.dng", "--highlights", "recover"],
        "--fringes auto, with none to find": ["24.dng", "--fringes", "auto"],
        "--fringes, 3 pixels": ["24.dng", "--fringes", "1.00083,0.99917"],
        "--tone standard": ["24.dng", "--tone", "standard"],
        "--denoise auto": ["24.dng", "--denoise", "auto"],
        "--denoise auto --sharpen 0.7": ["24.dng", "--denoise", "auto", "--sharpen", "0.7"],
        "learned": ["24.dng", "-m", "learned"],
        "best": ["24.dng", "-m", "best"],
        "best, a crop of 1 MP": ["24.dng", "-m", "best", "--crop", CROP],
        "best on X-Trans": ["xtrans.npy", "-m", "best", "-p", "xtrans"],
        "--denoise auto on X-Trans": ["xtrans.npy", "--denoise", "auto", "-p", "xtrans"],
    }
    commands = {name: [*DEMOSAIC, *words, "out.ppm"] for name, words in arguments.items()}
    timings = interleaved(commands, options.runs, dict.fromkeys(commands, Path("out.ppm")))
    ratios = {name: each.wall / timings["the default"].wall for name, each in timings.items()}
    return timing_table("Networks and optional steps", timings).with_ratios("Times as long as the default", ratios)
