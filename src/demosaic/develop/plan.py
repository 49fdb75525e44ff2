"""Every decision about a frame, made once before any tile is touched."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError, warn
from demosaic.core.frame import Camera, Frame
from demosaic.core.pattern import Pattern
from demosaic.develop import survey
from demosaic.develop.levels import black_of, full_scale, white_of
from demosaic.develop.patterns import pattern_of
from demosaic.engine.tiles import available_cores
from demosaic.methods.method import Choice
from demosaic.methods.registry import FOR_OTHER_PATTERNS, choose
from demosaic.options import AUTO, Options

DTYPES: dict[str, np.dtype] = {"8": np.dtype(np.uint8), "16": np.dtype(np.uint16), "float": np.dtype(np.float32)}


@dataclass(frozen=True)
class Plan:
    """Samples become `(sample - black) / (white - black) * gains`, held between `floor` and `ceiling`. After the
    method they leave through `matrix` and `exposure`, with white at `output_white`. Without a `space`, no curve.
    """

    choice: Choice
    pattern: Pattern
    black: NDArray
    white: float
    dtype: np.dtype
    output_white: float
    threads: int
    hot_pixels: bool = False
    green_balance: bool = False
    exposure: float = 0.0
    space: str | None = None
    gains: tuple[float, ...] = (1.0, 1.0, 1.0)
    floor: float = -np.inf
    ceiling: float = np.inf
    matrix: NDArray | None = None
    in_integers: bool = False


def _method_for(pattern: Pattern, options: Options) -> Choice:
    choice = choose(options.method, pattern.is_bayer)
    if not pattern.is_bayer and not choice.method.any_pattern:
        raise InputError(
            f"the pattern is {pattern.family}, and {choice.method.name} is for Bayer only; "
            f"use --method {FOR_OTHER_PATTERNS}"
        )
    if options.green_balance and not pattern.is_bayer:
        raise InputError(f"the pattern is {pattern.family}, and --green-balance is for Bayer only")
    return choice


def _dtype_for(frame: Frame, options: Options, storable: Sequence[str]) -> np.dtype:
    """`storable` lists the depths that the output holds, the one for camera raw first. Empty means any type."""
    if options.depth:
        return DTYPES[options.depth]
    if frame.camera:
        return DTYPES[storable[0] if storable else "16"]
    own = frame.samples.dtype.newbyteorder("=")
    if not storable:
        return own
    nearest = "float" if own.kind == "f" else "8" if own.itemsize == 1 else "16"
    return DTYPES[next(depth for depth in (nearest, "16", "8") if depth in storable)]


def _gains(frame: Frame, plan: Plan, wanted: str | tuple[float, ...] | None) -> NDArray:
    camera = frame.camera or Camera()
    if isinstance(wanted, tuple):
        return np.array(wanted)
    if wanted == AUTO:
        gains = survey.grey_world_gains(survey.survey(frame, plan.pattern, plan.black, plan.white))
        if gains is not None:
            return gains
        warn("too dark or too clipped for an automatic white balance")
    if not frame.camera:
        if wanted in ("camera", "daylight"):
            raise InputError(f"a bare mosaic has no {wanted} white balance; give --white-balance R,G,B or auto")
        return np.ones(3)
    known = [("camera", camera.as_shot), ("daylight", camera.daylight)][:: -1 if wanted == "daylight" else 1]
    name, gains = next(((name, gains) for name, gains in known if gains is not None), ("no", np.ones(3)))
    if name != known[0][0] and wanted != "none":
        warn(f"the file has no usable {known[0][0]} white balance; using {name} white balance")
    return gains


def _matrix(frame: Frame, options: Options) -> NDArray:
    if options.color == "camera":
        return np.eye(3)
    if isinstance(options.color_matrix, tuple):
        return np.reshape(options.color_matrix, (3, 3))
    camera = frame.camera or Camera()
    if options.color_matrix == "blend" and camera.blended_to_srgb is not None:
        return camera.blended_to_srgb
    if camera.to_srgb is not None:
        return camera.to_srgb
    if frame.camera:
        warn("the file has no usable colour matrix; taking the camera's colours as sRGB (see --color-matrix)")
    return np.eye(3)


def _with_colour(frame: Frame, plan: Plan, options: Options) -> Plan:
    gains, matrix = _gains(frame, plan, options.white_balance), _matrix(frame, options)
    gains = gains / gains.min()
    # With every channel clipped at the level of the least amplified one, blown highlights are neutral.
    ceiling = np.inf if frame.samples.dtype.kind == "f" and not options.white else 1.0
    if frame.camera and frame.camera.saturation and not (options.white or options.bits):
        ceiling = float((frame.camera.saturation - plan.black.max()) / (plan.white - plan.black.max()))
    if options.white_balance == "none":
        # The method still works on balanced data, and the balance is taken out after it.
        matrix, ceiling = matrix / gains, np.inf
    exposure = plan.exposure + (frame.camera.baseline_exposure if frame.camera else 0)
    # Noise below black is kept, except where a plain method is meant to give LibRaw's numbers.
    floor = -np.inf if plan.choice.method.curve or plan.dtype.kind == "f" or not frame.camera else 0.0
    space = options.color or "srgb"
    return replace(
        plan, space=space, gains=tuple(gains.tolist()), floor=floor, ceiling=ceiling, matrix=matrix, exposure=exposure
    )


def make_plan(frame: Frame, options: Options, storable: Sequence[str] = ()) -> Plan:
    pattern = pattern_of(frame, options)
    height, width = frame.area.height, frame.area.width
    least_height, least_width = (max(length, 2) for length in pattern.period)
    if height < least_height or width < least_width:
        raise InputError(f"{width} x {height} pixels is smaller than the {least_width} x {least_height} of its pattern")
    black, white, dtype = black_of(frame, options), white_of(frame, options), _dtype_for(frame, options, storable)
    if not white - black.max() > 1e-6 * white:
        raise InputError(f"the black level {black.max():g} is not below the white level {white:g}")
    in_colour = frame.camera or options.color or options.white_balance or options.color_matrix
    levelled = any(value is not None for value in (options.black, options.white, options.bits, options.exposure))
    same_type = dtype == frame.samples.dtype.newbyteorder("=") or dtype.kind == frame.samples.dtype.kind == "f"
    plan = Plan(
        choice=_method_for(pattern, options),
        pattern=pattern,
        black=black,
        white=white,
        dtype=dtype,
        output_white=white if same_type and not (in_colour or levelled) else full_scale(dtype),
        threads=options.threads or available_cores(),
        hot_pixels=options.hot_pixels,
        green_balance=options.green_balance,
        exposure=options.exposure if isinstance(options.exposure, float) else 0.0,
    )
    as_it_is = same_type and not (in_colour or levelled or options.hot_pixels or options.green_balance)
    if as_it_is and str(plan.choice) == "bilinear" and dtype in (np.uint8, np.uint16):
        return replace(plan, in_integers=True)
    if in_colour:
        plan = _with_colour(frame, plan, options)
    if options.exposure == AUTO:
        colours = np.minimum(survey.survey(frame, pattern, black, white) * plan.gains, plan.ceiling)
        plan = replace(plan, exposure=survey.automatic_exposure(colours))
    return plan
