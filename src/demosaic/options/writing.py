"""How the picture is stored."""

from demosaic.options.declaration import Group, option
from demosaic.options.parsers import flag, one_of, whole


class Writing(Group):
    heading = "Output"

    depth: str | None = option(
        one_of("8", "16", "float"),
        "Default: a bare mosaic's own; for camera raw 8 in PNG and JPEG, else 16.",
        metavar="8|16|float",
        common=True,
    )
    quality: int = option(whole(1, 100), "For JPEG. Default: 95.", default=95, metavar="1..100", formats=("jpeg",))
    strip: bool = option(flag, "Leave out EXIF, GPS and the FITS header.")
