"""The settings that say how pictures are stored in a file."""

from typing import NamedTuple

from demosaic.core.version import __version__
from demosaic.options import Options


class Storage(NamedTuple):
    """The settings of one output file. Each format uses those that apply to it.

    `software` is the text that names the writing program, which is where the provenance tag goes.
    """

    quality: int = 95
    compress: bool = False
    bgr: bool = False
    ser_endian_flag: int = 0
    software: str = f"demosaic {__version__}"

    @property
    def is_lossless(self) -> bool:
        """Whether WebP, AVIF and JPEG XL are to store the samples exactly."""
        return self.quality == 100

    @classmethod
    def of(cls, options: Options, software: str) -> "Storage":
        return cls(options.quality, options.compress, options.order == "bgr", options.ser_endian_flag, software)


DEFAULT_STORAGE = Storage()
