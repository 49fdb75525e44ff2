"""Makes the standard streams safe to use, in whatever state the command was given them."""

import io
import os
import sys

closed: set[str] = set()


def prepare() -> None:
    """A closed stream is opened on the null device, or else the next file to be opened would take its number."""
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
    """For a command whose result goes to standard output."""
    from demosaic.core.errors import OutputError

    if "stdout" in closed:
        raise OutputError("is closed", "standard output")
