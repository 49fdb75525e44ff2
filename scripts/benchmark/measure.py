"""Runs commands in turn, several times over, and lays their figures out as Markdown."""

import json
import shutil
import statistics
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

DEMOSAIC = [sys.executable, "-m", "demosaic"]
CONTESTANT = [sys.executable, Path(__file__).parent / "contestants.py"]
# A child's peak memory starts from its parent's, so a bare interpreter starts each command.
LAUNCHER = """
import json, os, subprocess, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:]).pid, 0)
peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print("\\n" + json.dumps([time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak]))
sys.exit(status != 0)
"""


class Timing(NamedTuple):
    """Medians. `spread` is half the range of the wall times, and `peak` the largest process's memory in MiB."""

    wall: float
    cpu: float
    peak: float
    spread: float = 0.0

    def cells(self):
        decimals = 3 if self.wall < 0.5 else 2
        return [
            f"{self.wall:.{decimals}f} ± {self.spread:.{decimals}f}",
            f"{self.cpu:.{decimals}f}",
            f"{self.peak:.0f}",
        ]


TIMING_HEADINGS = ["wall s", "CPU s", "peak MiB"]


def installed(name):
    if not (found := shutil.which(name) or find_spec(name)):
        print(f"- {name} is not installed, and is left out")
    return bool(found)


def once(command, output=None):
    """A command that times its own inner part prints `inner WALL CPU`. An earlier `output` is removed first."""
    if output:
        output.unlink(missing_ok=True)
    done = subprocess.run([sys.executable, "-S", "-c", LAUNCHER, *map(str, command)], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    first, *_, last = done.stdout.splitlines()
    timing = Timing(*json.loads(last))
    return Timing(*map(float, first.split()[1:]), timing.peak) if first.startswith("inner ") else timing


def interleaved(commands, runs, outputs=None):
    """Round after round, so that a busy spell on the machine hits all alike."""
    rounds = [
        {name: once(command, outputs and outputs[name]) for name, command in commands.items()} for _ in range(runs)
    ]
    timings = {}
    for name in commands:
        walls, cpus, peaks, _ = zip(*(each[name] for each in rounds), strict=True)
        timings[name] = Timing(*map(statistics.median, (walls, cpus, peaks)), (max(walls) - min(walls)) / 2)
    return timings


def print_table(title, headings, rows):
    lines = [["", *headings], [":--", *["--:"] * len(headings)], *([name, *cells] for name, cells in rows.items())]
    print(f"\n### {title}\n", *(f"| {' | '.join(line)} |" for line in lines), "", sep="\n", flush=True)


def print_timings(title, timings):
    print_table(title, TIMING_HEADINGS, {name: each.cells() for name, each in timings.items()})


def print_ratio(label, timings, slower, faster, field="wall"):
    """Says nothing if either side was not measured."""
    if slower in timings and faster in timings:
        print(f"- {label}: {getattr(timings[slower], field) / getattr(timings[faster], field):.2f}", flush=True)
