"""The names that V4L2, libcamera, GenICam, ROS and ffmpeg give to the layouts of a headerless dump."""

import re
from dataclasses import dataclass

from demosaic.core.errors import UsageError
from demosaic.core.pattern import BAYER_NAMES, Pattern
from demosaic.core.text import printable

PLAIN, MIPI, GENICAM, GIGE = "plain", "mipi", "genicam", "gige"
_DEPTHS = {PLAIN: range(8, 17), MIPI: (10, 12, 14), GENICAM: (10, 12, 14), GIGE: (10, 12)}
_FOURCC_LAYOUTS = ("8", "10", "10p", "12", "12p", "14", "14p", "16")
_FOURCCS = {
    "rggb": "RGGB RG10 pRAA RG12 pRCC RG14 pREE RG16",
    "grbg": "GRBG BA10 pgAA BA12 pgCC GR14 pgEE GR16",
    "gbrg": "GBRG GB10 pGAA GB12 pGCC GB14 pGEE GB16",
    "bggr": "BA81 BG10 pBAA BG12 pBCC BG14 pBEE BYR2",
}
_V4L2_OF_FOURCC = {
    code: f"s{phase}{layout}"
    for phase, codes in _FOURCCS.items()
    for code, layout in zip(codes.split(), _FOURCC_LAYOUTS, strict=True)
}
_PHASE = "(?P<phase>rggb|grbg|gbrg|bggr)"
_BITS, _ORDER = r"(?P<bits>\d\d?)", "(?P<order>le|be)?"
_GENICAM = "(?:bayer(?P<phase>rg|gr|gb|bg)|mono)?"
_SPELLINGS = (
    (f"s{_PHASE}{_BITS}(?:p|_csi2p)", MIPI),
    (f"(?:mipi[-_]?)?raw{_BITS}", MIPI),
    (f"{_GENICAM}{_BITS}p", GENICAM),
    (f"{_GENICAM}{_BITS}packed", GIGE),
    (f"(?:s|bayer_){_PHASE}{_BITS}{_ORDER}", PLAIN),
    (f"{_GENICAM}{_BITS}", PLAIN),
    (f"(?:u|uint|gray|raw){_BITS}{_ORDER}", PLAIN),
)


@dataclass(frozen=True)
class PixelFormat:
    name: str
    bits: int
    packing: str = PLAIN
    big_endian: bool = False
    pattern: Pattern | None = None

    @classmethod
    def parse(cls, name: str) -> "PixelFormat":
        spelled = _V4L2_OF_FOURCC.get(name, name).lower().removeprefix("v4l2_pix_fmt_")
        for spelling, packing in _SPELLINGS:
            match = re.fullmatch(spelling, "gray8" if spelled in ("gray", "grey") else spelled)
            if match and int(match["bits"]) in _DEPTHS[packing]:
                parts = match.groupdict()
                phase = parts.get("phase")
                pattern = next(
                    (Pattern.parse(full) for full in BAYER_NAMES if phase and full.startswith(phase.upper())), None
                )
                return cls(name, int(match["bits"]), packing, parts.get("order") == "be", pattern)
        raise UsageError(
            f"unknown pixel format '{printable(name)}'; use a name such as SRGGB10, SBGGR10P, SGRBG12_CSI2P, pRAA, "
            "BayerRG12p, BayerGB12Packed or bayer_rggb16le, or with --pattern: u8, u16le, u16be, raw10, raw12, raw14"
        )

    def __str__(self) -> str:
        return self.name

    @property
    def group(self) -> tuple[int, int]:
        """The fewest pixels that fill whole bytes, and those bytes."""
        if self.packing == PLAIN:
            return 1, (self.bits + 7) // 8
        return (2, 3) if self.packing == GIGE or self.bits == 12 else (4, self.bits // 2)

    def bytes_for(self, pixels: int) -> int:
        group_pixels, group_bytes = self.group
        return -(-pixels // group_pixels) * group_bytes
