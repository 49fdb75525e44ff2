"""The manual's commands run, and what it says of the product is so."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, read_png

import demosaic
from demosaic.cli import cli
from demosaic.methods.registry import BUILT_IN

README = (ROOT / "README.md").read_text()
WORKED = "".join(
    (ROOT / f"docs/{name}.md").read_text() for name in ("photographers", "machine-vision", "astronomy", "sensors")
)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.fixture(autouse=True)
def _samples(_in_a_folder_of_its_own):
    shutil.copytree(ROOT / "sample_data", "sample_data")


@pytest.mark.slow
@pytest.mark.parametrize("block", blocks(README + WORKED, "sh"), ids=lambda block: block[:40])
def test_the_commands_of_the_readme_and_the_worked_pages_run(block):
    if missing := [
        program for program in ("bash", "ffmpeg") if program in f"bash {block}" and not shutil.which(program)
    ]:
        pytest.skip(f"needs {missing[0]}")
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-eo", "pipefail", "-c", block], env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert [line for line in done.stderr.splitlines() if "warning" in line and "using --size" not in line] == []
    assert len(os.listdir()) > 1
    if "--format markdown" in block:
        printed, shown = (re.findall(r"\d\d\.\d\d", text[text.index("| image") :]) for text in (done.stdout, README))
        assert list(map(float, shown)) == pytest.approx(list(map(float, printed)), abs=0.015)


def test_the_python_example_runs(capsys):
    exec(blocks((ROOT / "docs" / "python.md").read_text(), "python")[0], {})
    assert float(capsys.readouterr().out) > 30


def test_the_example_for_machine_vision_fills_its_picture():
    exec(*blocks(WORKED, "python"), names := {})
    truth = read_png(ROOT / "sample_data/truth/harbour.png")
    assert demosaic.score(truth, names["picture"][..., ::-1]).cpsnr > 28


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, heading in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text()):
        assert Path(page.parent, name).exists()
        assert not heading or f"# {heading.replace('-', ' ')}\n" in Path(page.parent, name).read_text().lower()


def test_every_method_and_option_is_in_the_manual():
    manual = "".join(page.read_text() for page in PAGES)
    options = [each.opts for command in cli.commands.values() for each in command.params if each.opts[0][0] == "-"]
    assert [names for names in options if not any(re.search(rf"{name}\b", manual) for name in names)] == []
    assert [each.name for each in BUILT_IN if f"`{each.name}`" not in (ROOT / "docs" / "methods.md").read_text()] == []
    assert f"{len(BUILT_IN)} methods" in README
