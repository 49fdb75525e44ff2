"""Makes the plan for a frame: settles what every step must know, then asks each step whether it applies."""

from collections.abc import Sequence
from importlib import import_module

import numpy as np

from demosaic.core.errors import InputError
from demosaic.core.frame import Frame
from demosaic.core.pattern import Pattern
from demosaic.core.spaces import SPACES
from demosaic.develop.levels import black_of, output_white_of, type_of_result, white_of
from demosaic.develop.patterns import pattern_of
from demosaic.develop.plan import Draft, Plan
from demosaic.develop.steps import STEPS
from demosaic.engine.tiles import available_cores
from demosaic.methods.method import Choice
from demosaic.methods.registry import choose
from demosaic.options import Options


def _method_for(pattern: Pattern, options: Options) -> Choice:
    choice = choose(options.method, pattern.family)
    if not choice.method.suits(pattern.family):
        raise InputError(
            f"the pattern is {pattern.family}, and {choice.method.name} "
            f"is for {' and '.join(choice.method.families)} only; "
            f"use --method {choose('best', pattern.family).method.name}"
        )
    return choice


def make_plan(
    frame: Frame,
    options: Options,
    storable: Sequence[str] = (),
    *,
    camera_data: bool = False,
    frames: float = 1,
    bgr: bool = False,
    result: tuple[np.dtype, float] | None = None,
) -> Plan:
    """`storable` lists the depths that the output holds, the one for camera raw first; empty means any type.

    `frames` is how many frames the plan will serve. `result` overrules the result's type and its white.
    `bgr` reverses its channels.
    """
    pattern = pattern_of(frame, options)
    height, width = frame.area.height, frame.area.width
    least_height, least_width = (max(length, 2) for length in pattern.period)
    if height < least_height or width < least_width:
        raise InputError(f"{width} x {height} pixels is smaller than the {least_width} x {least_height} of its pattern")
    black, white = black_of(frame, options), white_of(frame, options)
    if not white - black.max() > 1e-6 * white:
        raise InputError(f"the black level {black.max():g} is not below the white level {white:g}")
    choice, dtype = _method_for(pattern, options), type_of_result(frame, options, storable)
    wants_colour = frame.camera or options.color or options.white_balance or options.color_matrix
    space = SPACES[options.color or "srgb"] if wants_colour and not choice.method.keeps_mosaic else None
    dtype, output_white = result or (dtype, output_white_of(frame, options, dtype, white, space is not None))
    plan = Plan(
        choice=choice,
        pattern=pattern,
        sample_type=frame.samples.dtype,
        black=black,
        white=white,
        dtype=dtype,
        output_white=output_white,
        space=space,
        stored_area=frame.area,
        stored_orientation=frame.orientation,
        threads=options.threads or available_cores(),
        engine=options.engine,
        frames=frames,
        bgr=bgr,
    )
    # The draft shares the plan's list of steps.
    draft = Draft(plan, frame, options, camera_data)
    for name in STEPS:
        draft.add(name, import_module(f"demosaic.develop.steps.{name}").plan(draft))
    return plan
