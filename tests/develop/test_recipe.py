"""The manual's recipe for a new step, applied to a copy of the source."""

import os
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from support import ROOT, flat, largest_gap, run, sampled
from support.dng import write_dng

import demosaic

NEUTRAL = np.array([0.5, 1, 0.7])
pytestmark = pytest.mark.slow


@pytest.fixture
def project(tmp_path):
    manual = (ROOT / "docs" / "architecture.md").read_text().partition("## Adding a step")[2].partition("\n## ")[0]
    package = shutil.copytree(ROOT / "src" / "demosaic", tmp_path / "project" / "src" / "demosaic")
    shutil.copy(ROOT / "pyproject.toml", tmp_path / "project")
    (package / "develop" / "veil.py").write_text(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1])
    for name, kept, added in re.findall(r"\+\+\+ (.*)\n (.*\n)((?:\+(?!\+).*\n)+)", manual):
        text = (package / name).read_text()
        assert text.count(kept) == 1
        (package / name).write_text(text.replace(kept, kept + re.sub(r"(?m)^\+", "", added)))
    return tmp_path / "project"


def test_the_step_works_for_a_picture_and_a_dng(project):
    write_dng("in.dng", sampled(flat(NEUTRAL * 0.5 * 16383)), black=0, white=16383, neutral=NEUTRAL)
    copy = {"env": os.environ | {"PYTHONPATH": str(project / "src")}}
    run("in.dng", "out.npy", "--veil", 0.1, "--color", "linear", "--depth", "float", **copy)
    assert largest_gap(np.load("out.npy"), 0.4) < 0.001
    run("in.dng", "out.dng", "--veil", 0.1, "-m", "none", "--white-balance", "camera", **copy)
    assert largest_gap(demosaic.load("out.dng", color="linear", depth="float"), 0.4) < 0.001


@pytest.mark.skipif(not (find_spec("ruff") and find_spec("mypy")), reason="needs the lint extra")
def test_the_step_passes_ruff_and_mypy_and_a_misspelt_field_of_the_signal_does_not(project):
    def check(command):
        return subprocess.run([sys.executable, "-m", *command.split()], cwd=project, capture_output=True, text=True)

    for command in "ruff check src", "ruff format --check src", "mypy src":
        assert (done := check(command)).returncode == 0, done.stdout
    stage = project / "src" / "demosaic" / "develop" / "white_balance.py"
    stage.write_text(stage.read_text().replace("gains=gains", "gians=gains"))
    assert "gians" in check("mypy src").stdout
