"""The messages and rules that the DNG reader and the LibRaw reader share."""

from demosaic.core.errors import warn
from demosaic.core.text import printable
from demosaic.options import Options

NOT_A_MOSAIC = "holds no mosaic: it is full colour already (a linear DNG, small raw or Foveon file)"
MONOCHROME = "holds no mosaic: it is from a monochrome sensor"
DIAGONAL = "is from a non-Bayer sensor with a diagonal or staggered layout, which is not supported"


def unsupported_colors(letters: str) -> str:
    kind = "four-colour" if len(set(letters)) > 3 else "non-RGB"
    return f"is from a {kind} sensor ({printable(letters)}), not Bayer or another RGB pattern, which is not supported"


def offered_exposures(held: int, options: Options) -> int:
    """Returns how many of a raw's `held` exposures to offer as frames.

    A raw with several exposures (pixel shift, dual pixel, a burst) is one photograph, unless the user selects frames.
    """
    if held > 1 and not options.frame_range:
        warn(f"holds {held} exposures, and only the first is used; choose with --frame N or --frames 1-{held}")
        return 1
    return held
