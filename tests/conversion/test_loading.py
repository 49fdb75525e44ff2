"""Loading the program beside the decoder."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from support import scene
from support.dng import photograph

import demosaic
from demosaic.conversion import loading
from demosaic.options import Options
from demosaic.write.formats import format_named


def test_every_module_that_is_loaded_ahead_exists():
    with ThreadPoolExecutor(1) as loader:
        tasks = loading.load_ahead(loader, Options.parse(photo=True), format_named("jpeg"))
    assert [task.exception() for task in tasks] == [None, None]


def test_loading_ahead_does_not_change_the_output(monkeypatch):
    demosaic.convert(photograph("in.dng", scene()), "late.png")
    monkeypatch.setattr(loading, "LARGE_RAW", 0)
    demosaic.convert("in.dng", "ahead.png")
    assert Path("ahead.png").read_bytes() == Path("late.png").read_bytes()
