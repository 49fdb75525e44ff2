"""A folder of raws, and a decoder that crashes or hangs on demand, in whichever process it runs."""

import os
import time
from pathlib import Path

from support import scene
from support.dng import photograph

SITECUSTOMIZE = """
import os, sys, time

def misbehave(event, arguments):
    if event == "open" and "demosaic.batch.worker" in sys.orig_argv and isinstance(arguments[0], str):
        if arguments[0].endswith("crash.dng"):
            os.abort()
        if arguments[0].endswith("hang.dng"):
            os.mkdir("hanging")
            time.sleep(600)

sys.addaudithook(misbehave)
"""


def with_faulty_decoder():
    """The environment in which a batch worker aborts on `crash.dng` and hangs on `hang.dng`."""
    os.mkdir("faults")
    Path("faults/sitecustomize.py").write_text(SITECUSTOMIZE)
    return os.environ | {"PYTHONPATH": os.pathsep.join([os.path.abspath("faults"), os.environ.get("PYTHONPATH", "")])}


def fill_card(count, side=600):
    os.mkdir("card")
    for seed in range(count):
        photograph(f"card/{seed:02d}.dng", scene(side, side, seed=seed))


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)
