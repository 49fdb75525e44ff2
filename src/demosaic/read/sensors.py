"""What both camera readers say of sensors that they cannot do."""

from demosaic.core.text import printable

NOT_A_MOSAIC = "holds no mosaic: it is full colour already (a linear DNG, small raw or Foveon file)"
MONOCHROME = "holds no mosaic: it is from a monochrome sensor"
DIAGONAL = "is from a non-Bayer sensor with a diagonal or staggered layout, which is not supported"
NOT_SQUARE = "its pixels are not square, and are not resampled"


def unsupported_colours(letters: str) -> str:
    kind = "four-colour" if len(set(letters)) > 3 else "non-RGB"
    return f"is from a {kind} sensor ({printable(letters)}), not Bayer or another RGB pattern, which is not supported"
