"""CPSNR on Kodak and McMaster, against the figures of separately written prototypes, and of other programs."""

import csv
import io

import numpy as np
import pytest
from support import DATA, needs_data, pictures, run, sampled
from support.camera import on_both_sets

import demosaic

pytestmark = needs_data
PROTOTYPES = {
    "nearest": (26.54, 27.12),
    "bilinear": (30.24, 32.30),
    "bicubic": (30.40, 33.01),
    "constant-hue": (32.29, 31.88),
    "constant-hue:guard=1": (32.83, 33.65),
    "edge-directed": (33.10, 33.79),
    "laroche-prescott": (34.35, 34.33),
    "hamilton-adams": (37.03, 34.95),
    "hamilton-adams:median=1": (39.08, 34.60),
    "frequency": (40.13, 33.53),
    "alias-cancel": (39.79, 33.82),
    "alias-cancel-thesis": (39.32, 33.33),
    "pocs": (37.90, 33.65),
    "ahd": (37.98, 34.70),
    "directional-variance": (39.74, 34.09),
    "directional-variance:refine=0": (37.65, 34.62),
    "eci": (37.27, 34.46),
    "eeci": (39.79, 34.97),
    "taylor": (38.70, 33.72),
    "cubic-spline": (34.76, 34.95),
    "color-difference": (38.39, 34.25),
    "gbtf": (40.66, 34.41),
    "mlri": (39.21, 36.90),
    "malvar": (35.78, 34.43),
    "menon": (39.27, 34.20),
    "dlmmse": (40.15, 34.48),
    "ri": (38.61, 36.50),
}


def compared(name, *options):
    rows = list(csv.DictReader(io.StringIO(run("compare", DATA / name, "--format", "csv", *options).out)))
    methods = dict.fromkeys(row["method"] for row in rows)
    return [np.mean([float(row["cpsnr"]) for row in rows if row["method"] == method]) for method in methods]


@pytest.mark.parametrize("method", PROTOTYPES)
def test_a_classic_scores_what_its_prototype_does(method):
    figures = on_both_sets(lambda truth: demosaic.reconstruct(sampled(truth), "RGGB", method))
    assert figures == pytest.approx(PROTOTYPES[method], abs=0.05)


def test_ari_scores_what_its_paper_does_on_the_lighthouse():
    """Only one picture is scored, because both data sets would take minutes."""
    truth = pictures("kodak")["kodim19"]
    result = demosaic.reconstruct(sampled(truth, "GRBG"), "GRBG", "ari")
    assert demosaic.score(truth, result).cpsnr == pytest.approx(40.50, abs=0.3)


@pytest.mark.parametrize(
    ("name", "expected"), [("kodak", [30.24, 39.79, 45.53, 43.23]), ("mcmaster", [32.30, 33.82, 37.68, 38.17])]
)
def test_compare_gives_the_same_figures_and_the_bounds(name, expected):
    figures = compared(name, "--methods", "bilinear,alias-cancel,oracle-green,ideal-selector")
    assert figures == pytest.approx(expected, abs=0.05)


def test_the_raw_path_with_alias_cancel_is_above_libraw():
    assert compared("kodak", "--sensor", "camera", "--methods", "alias-cancel")[0] > 34.03
