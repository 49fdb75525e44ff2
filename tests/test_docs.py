"""Checks that the manual's examples run, and that its links, options and figures agree with the product."""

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
from demosaic.methods.registry import BUILT_IN, DEFAULT, PRESETS
from demosaic.options import DECLARATIONS, flag_of


def page_text(name):
    return (ROOT / f"docs/{name}.md").read_text()


README = (ROOT / "README.md").read_text()
WORKED = "".join(map(page_text, ("photographers", "machine-vision", "astronomy", "sensors", "merging")))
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
    exec(blocks(page_text("python"), "python")[0], {})
    assert float(capsys.readouterr().out) > 30


def test_the_example_for_machine_vision_fills_its_picture():
    exec(*blocks(WORKED, "python"), names := {})
    truth = read_png(ROOT / "sample_data/truth/harbour.png")
    assert demosaic.score(truth, names["picture"][..., ::-1]).cpsnr > 28


def anchors(page):
    """Returns the anchors that GitHub makes of a page's headings."""
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in re.findall(r"(?m)^#+ (.*)", prose)}


def table_rows(text):
    """Returns the cells of every row of every table in a page."""
    rows = (re.split(r"(?<!\\)\|", line)[1:-1] for line in text.splitlines() if line.startswith("|"))
    return [[cell.strip() for cell in row] for row in rows]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = Path(page.parent, name) if name else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_every_method_and_option_is_in_the_manual():
    manual = "".join(page.read_text() for page in PAGES if page.name not in ("architecture.md", "upgrading.md"))
    flags = {name for command in cli.commands.values() for each in command.params for name in each.opts}
    assert {name for name in flags if name.startswith("-")} - set(re.findall(r"(?<![\w-])--?\w[\w-]*", manual)) == set()
    assert [each.name for each in BUILT_IN if f"`{each.name}`" not in page_text("methods")] == []
    assert f"{len(BUILT_IN)} methods" in README


def accepts(name, value):
    try:
        DECLARATIONS[name].checked(value, name)
    except demosaic.UsageError:
        return False
    return True


# These options take names that have tables of their own.
NAMED_ELSEWHERE = "method", "pattern", "pixel_format"
TAKING_VALUES = [
    name for name, each in DECLARATIONS.items() if not (each.is_flag or each.names_files or name in NAMED_ELSEWHERE)
]


@pytest.mark.parametrize("name", TAKING_VALUES)
def test_the_manual_lists_the_forms_that_an_option_accepts(name):
    """Probes the option's parser with words and with lists of numbers, and compares the result with its table row."""
    rows = [row for page in ("cli", "outputs") for row in table_rows(page_text(page))]
    usage, row = next((found[1], row) for row in rows if (found := re.search(rf"`{flag_of(name)} ([^`]+)`", row[0])))
    forms = usage.split(r"\|")
    with pytest.raises(demosaic.UsageError) as refusal:
        DECLARATIONS[name].checked("?", name)
    candidates = re.findall(r"[a-z][a-z0-9-]*", f"{refusal.value} {DECLARATIONS[name].metavar}")
    named = {*forms, *re.findall(r"`([^`]+)`", row[-1])}
    assert {word for word in candidates if accepts(name, word)} - named == set()
    assert [form for form in forms if form.islower() and not accepts(name, form)] == []
    lengths = {length for length in range(2, 13) if accepts(name, ",".join("1" * length))}
    assert lengths == {form.count(",") + 1 for form in forms if "," in form}


def test_the_figures_of_the_readme_are_those_of_the_manual():
    _, _, quality, seconds, memory = (row[1:] for row in table_rows(README)[:5])
    scores = {row[0]: row[1:3] for row in table_rows(page_text("methods"))}
    methods = PRESETS[DEFAULT], PRESETS["best"], "rawtherapee-amaze", "libraw-ahd"
    shown = [float(figure) for cell in quality for figure in cell.split("/")]
    assert shown == pytest.approx([float(figure) for name in methods for figure in scores[f"`{name}`"]], abs=0.051)
    timings = {row[0]: row[1:] for row in table_rows(page_text("performance").split("\n## ")[1])}
    rows = [timings[name] for name in (DEFAULT, "best", "RawTherapee AMaZE", "rawpy AHD + imageio")]
    walls = [float(row[0].split()[0]) for row in rows]
    assert [float(cell.split()[0]) for cell in seconds] == pytest.approx(walls, rel=0.05)
    assert [cell.replace(",", "") for cell in memory] == [row[2] for row in rows]


def test_the_benchmark_makes_every_table_of_the_performance_page():
    scripts = "".join(path.read_text() for path in (ROOT / "scripts/benchmark").glob("*.py"))
    titles = [part.partition("\n")[0] for part in page_text("performance").split("\n## ") if table_rows(part)]
    assert sorted(titles) == sorted(re.findall(r'(?:Table|timing_table)\(\s*"([^"]+)"', scripts))
