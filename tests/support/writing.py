"""Writing pictures without the command line, and asking exiftool about the files."""

import io
import json
import shutil
import subprocess

import pytest

from demosaic.options import Options
from demosaic.write import write_pictures
from demosaic.write.formats import format_named
from demosaic.write.storage import DEFAULT_STORAGE, Storage

needs_exiftool = pytest.mark.skipif(not shutil.which("exiftool"), reason="needs exiftool")


def written(format_name, *pictures, count=0, **options):
    """The bytes of a file. `count` is the number of frames that the writer is promised, if not the true one."""
    stream, storage = io.BytesIO(), Storage.of(Options(**options), DEFAULT_STORAGE.software)
    write_pictures(stream, format_named(format_name), iter(pictures), len(pictures) if count == 0 else count, storage)
    return stream.getvalue()


def exiftool(*names):
    """The tags of each file. "Validate" is "0 0 0" where there are no errors and no warnings."""
    command = ["exiftool", "-json", "-n", "-validate", "-all", *map(str, names)]
    return json.loads(subprocess.check_output(command))
