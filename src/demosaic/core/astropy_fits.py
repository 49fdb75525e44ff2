"""Imports astropy's FITS package without letting astropy take over the host program's display of warnings."""

import sys

_was_imported = "astropy" in sys.modules
from astropy import log  # noqa: E402
from astropy.io import fits  # noqa: E402

if not _was_imported and log.warnings_logging_enabled():
    log.disable_warnings_logging()

__all__ = ["fits"]
