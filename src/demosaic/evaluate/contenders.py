"""What can stand in a comparison: a method, a bound, or another program's results."""

import os
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import PurePosixPath

from numpy.typing import NDArray

from demosaic.core.errors import InputError, UsageError
from demosaic.core.frame import Frame
from demosaic.core.text import printable
from demosaic.develop import develop, make_plan
from demosaic.develop.levels import full_scale
from demosaic.develop.steps.method import with_function
from demosaic.evaluate.bounds import BOUNDS, bound_to
from demosaic.evaluate.metrics import check_alike
from demosaic.evaluate.sensor import Sensor
from demosaic.evaluate.truths import Truth, pictures_in
from demosaic.methods.registry import FOR_OTHER_PATTERNS, all_methods, choose
from demosaic.options import Options
from demosaic.read.truth import read_rgb

METHOD, BOUND, EXTERNAL = "method", "bound", "external"
USEFUL_FEW = ("bilinear", "hamilton-adams", "alias-cancel", "gbtf", "learned-small")


@dataclass(frozen=True)
class Contender:
    """`result(truth, its pixels, its mosaic)` is a picture of the truth's size and depth."""

    name: str
    kind: str
    result: Callable[[Truth, NDArray, Frame], NDArray]

    @property
    def heading(self) -> str:
        return f"{self.name} (bound)" if self.kind == BOUND else self.name


def _developed(method: str, bound: str | None, _: Truth, pixels: NDArray, frame: Frame) -> NDArray:
    white = full_scale(pixels.dtype)
    options = Options(method=method, threads=1)
    plan = make_plan(replace(frame, white=frame.white or white), options, result=(pixels.dtype, white))
    return develop(frame, with_function(plan, bound_to(bound, pixels, white)) if bound else plan).array()


def _method(name: str, sensor: Sensor) -> Contender:
    if name.lower() in BOUNDS:
        if sensor.camera or not sensor.pattern.is_bayer:
            raise UsageError(f"the bound {name} is for a bare Bayer sensor only")
        return Contender(name.lower(), BOUND, partial(_developed, BOUNDS[name.lower()][1], name.lower()))
    method = choose(name, sensor.pattern.family, also_valid=BOUNDS).method
    if method.binning > 1:
        raise UsageError(f"{method.name} gives a smaller picture, which cannot be scored against the truth")
    if not (sensor.pattern.is_bayer or method.any_pattern):
        raise UsageError(f"{method.name} is for Bayer only; for {sensor.pattern.family} use {FOR_OTHER_PATTERNS}")
    return Contender(name, METHOD, partial(_developed, name, None))


def _external(text: str) -> Contender:
    name, _, folder = text.partition("=")
    if not name or not folder:
        raise UsageError(f"--external takes NAME=DIR, not '{printable(text)}'")
    folder = os.path.expanduser(folder)

    @cache
    def by_stem(place: str) -> dict[str, list[str]]:
        found = defaultdict(list)
        for path in pictures_in(place):
            found[os.path.splitext(os.path.basename(path))[0]].append(path)
        return found

    def result(truth: Truth, pixels: NDArray, _: Frame) -> NDArray:
        label = PurePosixPath(truth.label)
        place = os.path.join(folder, *label.parts[:-1])
        matches = by_stem(place).get(label.stem, []) if os.path.isdir(place) else []
        if len(matches) != 1:
            how_many = "more than one result" if matches else "no result"
            raise InputError(f"{printable(name)} has {how_many} named {printable(os.path.join(place, label.stem))}.*")
        picture = read_rgb(matches[0])
        check_alike(pixels, picture, "this truth", printable(matches[0]))
        return picture

    by_stem(folder)  # a missing folder is reported once, before any work
    return Contender(name, EXTERNAL, result)


def from_names(methods: str | None, sensor: Sensor, externals: Sequence[str] = ()) -> list[Contender]:
    able = [each.name for each in all_methods() if each.binning == 1 and (sensor.pattern.is_bayer or each.any_pattern)]
    given = [name.strip() for name in methods.split(",") if name.strip()] if methods is not None else None
    if given is None:
        given = list(USEFUL_FEW) if sensor.pattern.is_bayer else able
    names = dict.fromkeys(name for word in given for name in (able if word.lower() == "all" else [word]))
    contenders = [_method(name, sensor) for name in names] + [_external(text) for text in externals]
    if not contenders:
        raise UsageError("--methods names no method")
    if repeated := [name for name, count in Counter(each.name for each in contenders).items() if count > 1]:
        raise UsageError(f"two entries are named '{printable(repeated[0])}'")
    return contenders
