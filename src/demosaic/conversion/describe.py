"""What an input holds and what would be done with it, as plain values."""

from dataclasses import replace
from typing import Any

import numpy as np

from demosaic.core.frame import Frame, Source
from demosaic.core.pattern import RGGB
from demosaic.core.tiff_tags import Tag
from demosaic.develop import Plan, make_plan
from demosaic.develop.advice import advise
from demosaic.develop.patterns import guess_as_shown
from demosaic.options import Options

_LENS, _SHUTTER, _APERTURE, _ISO, _FOCAL_LENGTH, _TAKEN = 42036, 33434, 33437, 34855, 37386, 36867


def _rounded(values: Any) -> Any:
    return None if values is None else np.round(np.asarray(values, float), 4).tolist()


def _shot(frame: Frame) -> dict[str, Any]:
    fields = {tag: field for name in ("main", "exif") for tag, field in frame.metadata.exif.get(name, {}).items()}
    texts = {"make": Tag.MAKE, "model": Tag.MODEL, "lens": _LENS, "taken": _TAKEN}
    numbers = {"shutter_seconds": _SHUTTER, "f_number": _APERTURE, "iso": _ISO, "focal_length_mm": _FOCAL_LENGTH}
    return {name: fields[tag].text for name, tag in texts.items() if tag in fields} | {
        name: float(f"{fields[tag].numbers[0]:.4g}") for name, tag in numbers.items() if tag in fields
    }


def _pattern(frame: Frame, plan: Plan, known: bool) -> dict[str, Any]:
    if known:
        return {"pattern": str(plan.pattern.as_shown(frame.area, frame.orientation)), "sensor": plan.pattern.family}
    guess = guess_as_shown(frame)
    likely = f"{guess.pattern} or {guess.other} ({guess.certainty})" if guess else "cannot tell"
    return {"pattern": None, "likely_pattern": likely}


def describe(source: Source, frame: Frame, options: Options) -> dict[str, Any]:
    known = bool(frame.pattern or options.pattern)
    plan = make_plan(frame, options if known else replace(options, pattern=RGGB))
    if known:
        advise(frame, plan, options)
    area, binning = frame.area, plan.choice.method.binning
    height, width = frame.orientation.shape(area.height // binning, area.width // binning)
    facts = {
        "kind": source.kind,
        "frames": source.count,
        "width": width,
        "height": height,
        "stored": {"width": frame.samples.shape[1], "height": frame.samples.shape[0], "type": frame.samples.dtype.name},
        "crop": area._asdict(),
        "orientation": frame.orientation.exif,
        **_pattern(frame, plan, known),
        "black": _rounded(plan.black.ravel()),
        "white": float(plan.white),
        **_shot(frame),
        "method": str(plan.choice),
        "color": str(plan.space or "unchanged"),
    }
    facts |= plan.facts
    return facts
