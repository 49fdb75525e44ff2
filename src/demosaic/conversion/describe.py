"""Describes what an input holds and what would be done with it, as plain values."""

from dataclasses import replace
from typing import Any

import numpy as np

from demosaic.core.frame import Frame, Source
from demosaic.core.pattern import RGGB
from demosaic.core.tiff_tags import ExifTag, Tag
from demosaic.develop.plan import Plan
from demosaic.options import Options
from demosaic.resolve.advice import Adviser
from demosaic.resolve.idle import warn_of_idle_among
from demosaic.resolve.patterns import guess_as_shown
from demosaic.resolve.series import Series

_TEXTS = {"make": Tag.MAKE, "model": Tag.MODEL, "lens": ExifTag.LENS_MODEL, "taken": ExifTag.DATE_TIME_ORIGINAL}
_NUMBERS = {
    "shutter_seconds": ExifTag.EXPOSURE_TIME,
    "f_number": ExifTag.F_NUMBER,
    "iso": ExifTag.ISO,
    "focal_length_mm": ExifTag.FOCAL_LENGTH,
}


def _rounded(values: Any) -> Any:
    return None if values is None else np.round(np.asarray(values, float), 4).tolist()


def _shot(frame: Frame) -> dict[str, Any]:
    fields = {tag: field for name in ("main", "exif") for tag, field in frame.metadata.exif.get(name, {}).items()}
    return {name: fields[tag].text for name, tag in _TEXTS.items() if tag in fields} | {
        name: float(f"{fields[tag].numbers[0]:.4g}") for name, tag in _NUMBERS.items() if tag in fields
    }


def _pattern(frame: Frame, plan: Plan, known: bool) -> dict[str, Any]:
    if known:
        return {"pattern": str(plan.pattern.as_shown(frame.area, frame.orientation)), "sensor": plan.pattern.family}
    guess = guess_as_shown(frame)
    likely = f"{guess.pattern} or {guess.other} ({guess.certainty})" if guess else "cannot tell"
    return {"pattern": None, "likely_pattern": likely}


def _measured(series: Series) -> dict[str, Any]:
    """Returns the facts of the sensor and the lens. Saturation, noise and blur are measured in any case."""
    sensor, settings = series.sensor, series.plan.settings
    saturation = sensor.saturation(series.options)
    facts = saturation.facts | sensor.noise.facts | {"blur": sensor.blur(saturation)}
    if settings.removes_stripes:
        from demosaic.develop import stripes

        read, threads = sensor.calibrated.reader(), sensor.recorded.threads
        facts |= stripes.measure(read, sensor.frame.area, sensor.pattern, sensor.noise, threads).facts
    return facts | (settings.aberration.facts if settings.aberration else {})


def describe(source: Source, frame: Frame, options: Options) -> dict[str, Any]:
    """Returns what `info` prints about one frame of a source."""
    warn_of_idle_among(options)
    known = bool(frame.pattern or options.pattern)
    series = Series(options if known else replace(options, pattern=RGGB), frames=source.count or 1)
    plan = series.plan_for(frame)
    if known:
        Adviser(options, source.count != 1).see(frame, plan)
    height, width = plan.geometry.shape
    return {
        "kind": source.kind,
        "frames": source.count,
        "width": width,
        "height": height,
        "stored": {"width": frame.samples.shape[1], "height": frame.samples.shape[0], "type": frame.samples.dtype.name},
        "crop": frame.area._asdict(),
        "orientation": frame.orientation.exif,
        **_pattern(frame, plan, known),
        "black": _rounded(series.sensor.black.ravel()),
        "white": float(series.sensor.white),
        **_shot(frame),
        "method": plan.method_name,
        "weights": plan.weights,
        "color": str(plan.settings.space or "unchanged"),
        **(_measured(series) if known else {}),
        **plan.facts,
        "steps": [step.describe() for step in plan.steps],
        "engine": plan.backend.name,
        "engine_reason": plan.backend.reason,
    }
