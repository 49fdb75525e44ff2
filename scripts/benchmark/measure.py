"""Measures the time and the memory that commands take."""

import json
import shutil
import statistics
import subprocess
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

DEMOSAIC = [sys.executable, "-m", "demosaic"]
CONTESTANT = [sys.executable, Path(__file__).parent / "contestants.py"]
# A child process inherits its parent's peak memory, so each command is started by a small interpreter of its own.
LAUNCHER = """
import json, os, subprocess, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:]).pid, 0)
peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print("\\n" + json.dumps([time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak]))
sys.exit(status != 0)
"""


class Timing(NamedTuple):
    """The median times of a command in seconds, and the median peak memory of its largest process in MiB.

    `spread` is half the range of the wall times.
    """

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


@cache
def installed(name):
    if not (found := shutil.which(name) or find_spec(name)):
        print(f"{name} is not installed, and is left out.")
    return bool(found)


def once(command, output=None):
    """Removes an earlier `output`, runs the command, and returns its timing.

    A command that prints `inner WALL CPU` has timed the part that matters itself, and those times are returned.
    """
    if output:
        output.unlink(missing_ok=True)
    done = subprocess.run([sys.executable, "-S", "-c", LAUNCHER, *map(str, command)], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    first, *_, last = done.stdout.splitlines()
    timing = Timing(*json.loads(last))
    return Timing(*map(float, first.split()[1:]), timing.peak) if first.startswith("inner ") else timing


def interleaved(commands, runs, outputs=None):
    """Returns the timing of each command. The commands take turns, so that a busy spell slows all of them alike."""
    rounds = [
        {name: once(command, outputs and outputs[name]) for name, command in commands.items()} for _ in range(runs)
    ]
    timings = {}
    for name in commands:
        walls, cpus, peaks, _ = zip(*(each[name] for each in rounds), strict=True)
        timings[name] = Timing(*map(statistics.median, (walls, cpus, peaks)), (max(walls) - min(walls)) / 2)
    return timings
