import os
from pathlib import Path

import pytest


@pytest.fixture
def with_plug_in():
    """Returns a function that installs the `METHOD` of some source code, and returns an environment that finds it."""

    def install(source):
        Path("plug-1.dist-info").mkdir()
        Path("plug-1.dist-info/METADATA").write_text("Name: plug\nVersion: 1\n")
        Path("plug-1.dist-info/entry_points.txt").write_text("[demosaic.methods]\nplug = plug:METHOD\n")
        Path("plug.py").write_text(source)
        return os.environ | {"PYTHONPATH": os.pathsep.join([os.getcwd(), os.environ.get("PYTHONPATH", "")])}

    return install
