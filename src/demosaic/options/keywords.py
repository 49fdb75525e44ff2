"""The options as typed keywords, for editors. Written by scripts/write_keywords.py: do not edit."""

from collections.abc import Callable, Sequence
from os import PathLike
from typing import Any, Literal, TypedDict

from numpy.typing import NDArray

from demosaic.methods.method import Method

Numbers = float | Sequence[Any] | NDArray
Frames = PathLike[str] | Sequence[Any] | NDArray


class Keywords(TypedDict, total=False):
    """Every option but the method and the pattern. Any value may be given as text, and None leaves it out."""

    threads: int | str | None
    """Default: the cores that this process may use."""
    engine: Literal["auto", "numpy", "compiled"] | str | None
    """What does the arithmetic. Default: $DEMOSAIC_ENGINE, or auto."""
    size: Literal["auto"] | Numbers | str | None
    """Read the input as a headerless dump of this size; auto finds it."""
    pixel_format: str | None
    """A dump's layout: SRGGB10P, BayerRG12p, bayer_rggb8, u16le..."""
    stride: int | str | None
    """From one row of a dump to the next."""
    offset: int | str | None
    """Skip this much at the start of a dump."""
    frame_header: int | str | None
    """Skip this much before every frame of a dump."""
    byte_order: Literal["little", "big"] | str | None
    """Of 16-bit samples in a dump or SER file."""
    decompand: Numbers | str | None
    """The knee points of an HDR sensor's curve. The last OUT is white."""
    frame: int | str | None
    """Take one frame of a sequence, counted from 1."""
    frames: Numbers | str | None
    """Take a range of frames, counted from 1: 10-200, 10- or -200."""
    max_pixels: int | str | None
    """Refuse larger pictures. Default: 1000M."""
    force_calibration: bool | str | None
    """Use darks that do not match the input, and flats that are clipped."""
    black: Numbers | str | None
    """Black level, or four for the top-left 2 x 2 cell."""
    white: float | str | None
    """White level."""
    bits: int | str | None
    """Bits in use, such as 12 in a 16-bit file; scales them to white."""
    dark: Frames | str | None
    """Subtract this dark frame, or the clipped mean of several."""
    flat: Frames | str | None
    """Divide by this flat field, normalised for each colour."""
    bias: Frames | str | None
    """Subtract this bias from the flat, and from the input if there is no dark."""
    hot_pixels: bool | str | None
    """Replace lone hot and dead samples."""
    hot_sigma: float | str | None
    """As --hot-pixels, for samples that stand out by N standard deviations of the noise. Default: 5."""
    stripes: Literal["auto", "none"] | str | None
    """Even out row and column banding, and the rows of phase-detection sites."""
    green_balance: bool | str | None
    """Even out the two greens, against maze patterns."""
    denoise: Literal["auto"] | float | str | None
    """Remove noise while demosaicking. auto is strength 1; 0.5 leaves more grain."""
    sharpen: Literal["auto", "none"] | float | str | None
    """Undo the lens's blur: as measured, or a Gaussian of SIGMA pixels."""
    lens: Literal["auto", "none"] | str | None
    """Apply the corrections of distortion, vignetting and colour that the file records."""
    noise: Numbers | str | None
    """The noise: a standard deviation in sample units, or the variance A x + B with white at 1, or three pairs."""
    photo: bool | str | None
    """A finished picture: no noise, blur, defects or fringes; highlights, tone."""
    color: str | None
    white_balance: Literal["camera", "daylight", "auto", "none"] | Numbers | str | None
    """Default: camera; with --photo, auto if there is none."""
    color_matrix: Literal["blend", "daylight"] | Numbers | str | None
    """The file's for the white balance (default) or for daylight, or nine numbers to linear sRGB."""
    exposure: Literal["auto"] | float | str | None
    """Brighten by this many stops."""
    highlights: Literal["clip", "recover"] | str | None
    """Clip where the first channel saturates (default), or rebuild it from the others."""
    fringes: Literal["auto", "none"] | Numbers | str | None
    """Remove a lens's colour fringes: measured, or by the sizes of red and blue."""
    tone: Literal["none", "standard", "camera"] | Numbers | str | None
    """A tone curve; camera follows the file's preview. Default: none."""
    infrared: Literal["only"] | float | str | None
    """RGB-IR: the share of infrared taken from each colour (default 1), or it alone."""
    polar: Literal["stokes", "picture", "diffuse"] | str | None
    """Polarisation: S0, S1, S2 (default for floats), false colour, or no glare."""
    crop: Numbers | str | None
    """Develop only this part of the upright picture."""
    long_edge: int | str | None
    """Shrink until the longer side has N pixels."""
    no_rotate: bool | str | None
    """Leave the picture as it lay on the sensor."""
    rotate: bool | str | None
    """Stand the picture upright where that is not the default, as in FITS."""
    depth: Literal["float"] | int | str | None
    """Default: a bare mosaic's own; for camera raw 8 (PNG, lossy), float (FITS), else 16."""
    quality: int | str | None
    """For JPEG, WebP, AVIF and JPEG XL. 100 is lossless, except in JPEG. Default: 95."""
    compress: bool | str | None
    """Compress a TIFF or a DNG without loss."""
    order: Literal["rgb", "bgr"] | str | None
    """The order of the channels in raw, NPY and SER. Default: rgb."""
    ser_endian_flag: int | str | None
    """How SER marks its little-endian samples. Default: 0, as stackers read it; ffmpeg 5 needs 1."""
    metadata: Literal["all", "public", "none"] | str | None
    """public keeps only camera, exposure, date and credit. Default: all; public with --photo, but for DNG."""
    strip: bool | str | None
    """The same as --metadata none."""


class FileKeywords(Keywords, total=False):
    method: Method | Callable[..., Any] | str | None
    pattern: str | None
