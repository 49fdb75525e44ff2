"""Makes the standard streams safe to use, even if they are closed or have a legacy encoding."""

import io
import os
import sys

closed: set[str] = set()


def prepare() -> None:
    """Reopens any closed standard stream on the null device, or the next file opened would take its descriptor."""
    for descriptor, name in enumerate(("stdin", "stdout", "stderr")):
        stream = getattr(sys, name)
        if stream is None:
            closed.add(name)
            null = os.open(os.devnull, os.O_RDWR)
            if null == descriptor:
                os.set_inheritable(null, True)
            setattr(sys, name, open(null, "w" if descriptor else "r", errors="backslashreplace"))  # noqa: SIM115
        elif descriptor and isinstance(stream, io.TextIOWrapper):
            # A console with a legacy encoding cannot show every file name.
            stream.reconfigure(errors="backslashreplace")


def check_output_is_open() -> None:
    """Raises OutputError if standard output was closed at start-up. Call it before writing a result there."""
    from demosaic.core.errors import OutputError

    if "stdout" in closed:
        raise OutputError("is closed", "standard output")
