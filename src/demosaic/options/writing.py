"""The options that say how the picture is stored."""

from demosaic.core.errors import UsageError
from demosaic.options.declaration import Group, option
from demosaic.options.parsers import flag, one_of, whole

LOSSY_FORMATS = ("jpeg", "webp", "avif", "jxl")


class Writing(Group):
    heading = "Output"

    depth: str | None = option(
        one_of("8", "16", "float"),
        "Default: a bare mosaic's own; for camera raw 8 (PNG, lossy), float (FITS), else 16.",
        metavar="8|16|float",
        common=True,
    )
    quality: int = option(
        whole(1, 100),
        "For JPEG, WebP, AVIF and JPEG XL. 100 is lossless, except in JPEG. Default: 95.",
        default=95,
        metavar="1..100",
        formats=LOSSY_FORMATS,
    )
    compress: bool = option(flag, "Compress a TIFF or a DNG without loss.", formats=("tiff", "dng"))
    order: str = option(
        one_of("rgb", "bgr"),
        "The order of the channels in raw, NPY and SER. Default: rgb.",
        default="rgb",
        metavar="rgb|bgr",
        formats=("raw", "npy", "ser"),
    )
    ser_endian_flag: int = option(
        whole(0, 1),
        "How SER marks its little-endian samples. Default: 0, as stackers read it; ffmpeg 5 needs 1.",
        default=0,
        metavar="0|1",
        formats=("ser",),
    )
    metadata: str | None = option(
        one_of("all", "public", "none"),
        "public keeps only camera, exposure, date and credit. Default: all; public with --photo, but for DNG.",
        metavar="all|public|none",
    )
    strip: bool = option(flag, "The same as --metadata none.", implies={"metadata": "none"})

    def check(self) -> None:
        if self.strip and self.metadata != "none":
            raise UsageError(f"--strip is --metadata none, and contradicts --metadata {self.metadata}")
