"""The names that V4L2, libcamera, GenICam, ROS and ffmpeg give to the layouts of a headerless dump."""

import re
from dataclasses import dataclass, replace

from demosaic.core.errors import UsageError
from demosaic.core.pattern import BAYER_NAMES, Pattern
from demosaic.core.text import printable

# PISP is mode 1 of the compression in the Raspberry Pi 5's image signal processor.
PLAIN, MIPI, GENICAM, GIGE, PISP = "plain", "mipi", "genicam", "gige", "pisp"
_DEPTHS = {PLAIN: range(8, 33), MIPI: (10, 12, 14), GENICAM: (10, 12, 14), GIGE: (10, 12), PISP: (16,)}
_FOURCC_LAYOUTS = ("8", "10", "10p", "12", "12p", "14", "14p", "16", "_pisp_comp1")
_FOURCCS = {
    "rggb": "RGGB RG10 pRAA RG12 pRCC RG14 pREE RG16 PC1R",
    "grbg": "GRBG BA10 pgAA BA12 pgCC GR14 pgEE GR16 PC1G",
    "gbrg": "GBRG GB10 pGAA GB12 pGCC GB14 pGEE GB16 PC1g",
    "bggr": "BA81 BG10 pBAA BG12 pBCC BG14 pBEE BYR2 PC1B",
}
_V4L2_OF_FOURCC = {
    code: f"s{phase}{layout}"
    for phase, codes in _FOURCCS.items()
    for code, layout in zip(codes.split(), _FOURCC_LAYOUTS, strict=True)
} | {"PC1M": "pisp_comp1"}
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
    (f"(?:u|uint|gray){_BITS}{_ORDER}", PLAIN),
    # MIPI's RAW20 and RAW24 are packed, so only raw8 to raw16 are accepted as names of unpacked words.
    (f"raw(?P<bits>[89]|1[0-6]){_ORDER}", PLAIN),
    (f"(?:s?{_PHASE}_|mono_)?pisp_comp1", PISP),
    (f"pisp_comp1_(?:{_PHASE}|mono)", PISP),
)


@dataclass(frozen=True)
class PixelFormat:
    """The layout of a row's samples in its bytes. `bits` is the bit depth of an unpacked sample."""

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
            if match and (bits := int((parts := match.groupdict()).get("bits", 16))) in _DEPTHS[packing]:
                phase = parts.get("phase")
                pattern = next(
                    (Pattern.parse(full) for full in BAYER_NAMES if phase and full.startswith(phase.upper())), None
                )
                return cls(name, bits, packing, parts.get("order") == "be", pattern)
        raise UsageError(
            f"unknown pixel format '{printable(name)}'; use a name such as SRGGB10, SBGGR10P, SGRBG12_CSI2P, pRAA, "
            "BayerRG12p, BayerGB12Packed, bayer_rggb16le or RGGB_PISP_COMP1, "
            "or with --pattern: u8, u16le, u16be, u24le, u32le, raw10, raw12, raw14"
        )

    def __str__(self) -> str:
        return self.name

    def in_byte_order(self, byte_order: str | None) -> "PixelFormat":
        """Returns the format with the byte order that `--byte-order` gives, if it gives one."""
        return replace(self, big_endian=byte_order == "big") if byte_order else self

    @property
    def white(self) -> int | None:
        """The white level, or None for 32-bit words, whose range no sensor fills."""
        return 2**self.bits - 1 if self.bits < 32 else None

    @property
    def group(self) -> tuple[int, int]:
        """The smallest number of pixels that fills whole bytes, and the number of those bytes."""
        if self.packing == PLAIN:
            return 1, 1 if self.bits == 8 else 2 if self.bits <= 16 else 3 if self.bits == 24 else 4
        if self.packing == PISP:
            return 8, 8
        return (2, 3) if self.packing == GIGE or self.bits == 12 else (4, self.bits // 2)

    def bytes_for(self, pixels: int) -> int:
        group_pixels, group_bytes = self.group
        return -(-pixels // group_pixels) * group_bytes
