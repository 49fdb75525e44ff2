"""Turns the names in `--methods` into the candidates of a comparison: methods, sweeps, bounds and other programs."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from numpy.typing import NDArray

from demosaic.core.errors import UsageError
from demosaic.core.text import printable
from demosaic.develop.levels import full_scale
from demosaic.develop.plan import Plan, with_function
from demosaic.develop.render import develop
from demosaic.evaluate.scoring.external import ResultFolder
from demosaic.evaluate.scoring.metrics import at_depth_of
from demosaic.evaluate.scoring.peers import PEERS, program_of
from demosaic.evaluate.scoring.protocol import Protocol, TestCase
from demosaic.methods.classic.taylor import extrapolate
from demosaic.methods.own import checked
from demosaic.methods.registry import DEFAULT, FOR_OTHER_PATTERNS, Wanted, all_methods, choose
from demosaic.methods.shared.differences import fill
from demosaic.options import Options
from demosaic.planes import Grid, Offset, Plane, Rgb, Site, distance, field, select
from demosaic.planes.filters import CUBIC
from demosaic.resolve.settings import make_plan

MOST_SETTINGS = 1000
METHOD, BOUND, EXTERNAL = "method", "bound", "external"
DEFAULT_METHODS = ("bilinear", "hamilton-adams", "alias-cancel", "gbtf", "learned-small")
_DENOISE_SETTING = re.compile(r":denoise=([^:]*)")
# A label runs to the next setting, so it may hold colons and slashes.
_LABEL_SETTING = re.compile(r":label=(.*?)(?=:\w+=|\Z)", re.DOTALL)

Labelled = tuple[str, Wanted]


class SweepPoint(NamedTuple):
    """One point of a parameter sweep. `series` is the method's name with its other parameters."""

    series: str
    parameter: str
    value: float


def _values(part: str) -> list[str]:
    key, equals, values = part.partition("=")
    # This part is a name or a path, whose slashes do not separate values.
    if not (equals and key.strip().isidentifier()):
        return [part]
    return [f"{key}={value.strip()}" for value in values.split("/")]


def _point(parts: tuple[str, ...], index: int) -> SweepPoint | None:
    key, _, value = parts[index].partition("=")
    try:
        return SweepPoint(":".join(parts[:index] + parts[index + 1 :]), key.strip(), float(value))
    except ValueError:
        return None


def expand(text: str, label: str | None = None) -> Iterator[tuple[str, str, list[SweepPoint]]]:
    """Expands a sweep such as `cubic-spline:window=3/5`. Yields each setting, its name, and its points in the plots.

    In the names, a `label` takes the place of all but the swept parameters.
    """
    name, *settings = text.split(":")
    choices = [[name], *map(_values, settings)]
    if math.prod(map(len, choices)) > MOST_SETTINGS:
        raise UsageError(f"the sweep of {printable(name)} has more than {MOST_SETTINGS} settings")
    swept = [index for index, values in enumerate(choices) if len(values) > 1]
    for parts in dict.fromkeys(product(*choices)):
        shown = (label, *(parts[index] for index in swept)) if label else parts
        points = (_point(shown, index) for index in (range(1, len(shown)) if label else swept))
        yield ":".join(parts), ":".join(shown), list(filter(None, points))


def _oracle_green(mosaic: Grid, truth: Rgb) -> Rgb:
    return fill(mosaic, truth.green, CUBIC)


def _ideal_selector(mosaic: Grid, truth: Rgb) -> Rgb:
    def nearest(channel: int, site: Site, _steps: Sequence[Offset], estimates: Sequence[Plane]) -> Plane:
        best, target = estimates[0], truth[channel][site]
        for estimate in estimates[1:]:
            best = select(distance(estimate, target) < distance(best, target), estimate, best)
        return best

    return extrapolate(mosaic, nearest)


# A bound uses the ground truth to show the best that an approach could do. Each is listed with a method whose halo is
# large enough for it.
BOUNDS: dict[str, tuple[Callable[[Grid, Rgb], Rgb], str]] = {
    "oracle-green": (_oracle_green, "bicubic"),
    "ideal-selector": (_ideal_selector, "taylor"),
}


def bound_to(name: str, truth: NDArray, white: float) -> Callable[[Grid], Rgb]:
    """Returns the named bound as a function of the mosaic, given the H x W x 3 ground truth."""

    def channel_of_truth(channel: int, mosaic: Grid) -> Grid:
        values = field(lambda rows, columns: truth[rows][:, columns, channel], mosaic.pattern)
        return values.each(lambda plane: plane * (1 / white))

    return lambda mosaic: BOUNDS[name][0](mosaic, Rgb(*(channel_of_truth(channel, mosaic) for channel in range(3))))


@dataclass(frozen=True)
class Candidate:
    """A method, bound or other program in a comparison. `result(case)` returns a picture of the truth's size and depth.

    `runs` describes what the name resolves to. `source` is the file of a user's own method. `plan` is None for another
    program.
    """

    name: str
    kind: str
    result: Callable[[TestCase], NDArray]
    runs: str
    sweep: Sequence[SweepPoint] = ()
    source: str | None = None
    plan: Callable[[TestCase], Plan] | None = None

    @property
    def heading(self) -> str:
        """The name as a table shows it."""
        return f"{self.name} (bound)" if self.kind == BOUND else self.name

    @property
    def timed(self) -> bool:
        """Whether the candidate is timed. Other programs are not, because this thread's CPU clock misses their work."""
        return self.kind != EXTERNAL


def _plan(method: Any, case: TestCase, denoise: float | None = None, tells_noise: bool = False) -> Plan:
    """Returns the plan for one test case. A denoiser is given the true noise level, as is usual in papers."""
    pixels, frame = case.truth, case.frame
    noise = case.sensor.variance if tells_noise or (denoise and any(case.sensor.variance)) else None
    options = Options(method=method, threads=1, denoise=denoise or None, noise=noise)
    frame = replace(frame, white=frame.white or full_scale(frame.samples.dtype))
    return make_plan(frame, options, frames=case.case_count, result=(pixels.dtype, full_scale(pixels.dtype)))


def _plan_of_bound(name: str, case: TestCase) -> Plan:
    return with_function(_plan(BOUNDS[name][1], case), bound_to(name, case.truth, full_scale(case.truth.dtype)))


def _ours(name: str, kind: str, plan: Callable[[TestCase], Plan], runs: str, source: str | None = None) -> Candidate:
    def result(case: TestCase) -> NDArray:
        return at_depth_of(case.truth, develop(case.frame, plan(case)).array())

    return Candidate(name, kind, result, runs, source=source, plan=plan)


def _named(name: str, protocol: Protocol) -> Candidate:
    pattern, known = protocol.sensor.pattern, name.lower()
    if known in BOUNDS:
        if protocol.sensor.camera or not pattern.is_bayer:
            raise UsageError(f"the bound {known} is for a bare Bayer sensor only")
        return _ours(known, BOUND, partial(_plan_of_bound, known), known)
    if known in PEERS:
        if not pattern.is_bayer:
            raise UsageError(f"{known} is for Bayer only")
        return Candidate(known, EXTERNAL, PEERS[known], program_of(known))
    return _method(name, protocol)


def _method(wanted: Wanted, protocol: Protocol) -> Candidate:
    pattern, denoise, name = protocol.sensor.pattern, protocol.denoise, ""
    if isinstance(wanted, str):
        name = wanted
        if own_strength := _DENOISE_SETTING.search(wanted):
            wanted, denoise = _DENOISE_SETTING.sub("", wanted), Options.parse(denoise=own_strength[1]).denoise
    choice = choose(wanted, pattern.family, also_valid=[*BOUNDS, *PEERS])
    if choice.method.binning > 1:
        raise UsageError(f"{choice.method.name} gives a smaller picture, which cannot be scored against the truth")
    if choice.method.keeps_mosaic:
        raise UsageError(f"{choice.method.name} gives a mosaic, which cannot be scored against the truth")
    if not choice.method.suits(pattern.family):
        scope = choice.method.scope
        raise UsageError(f"{choice.method.name} is for {scope} only; for {pattern.family} use {FOR_OTHER_PATTERNS}")
    # A name is passed on as the user gave it, because a preset denoises differently from the method that it stands for.
    method = replace(choice, method=checked(choice.method)) if choice.method.function else wanted
    runs = f"{choice} with --denoise {denoise:g}" if denoise else str(choice)
    plan = partial(_plan, method, denoise=denoise, tells_noise=choice.takes_noise and protocol.states_noise)
    return _ours(name or choice.method.name, METHOD, plan, runs, choice.method.source)


def _suitable(protocol: Protocol) -> list[str]:
    family = protocol.sensor.pattern.family
    return [each.name for each in all_methods() if each.binning == 1 and each.suits(family)]


def _label_and_method(given: Wanted | Labelled) -> tuple[str | None, Wanted]:
    """Takes the label from a pair or from the setting `:label=TEXT`. It is None if there is neither."""
    label, wanted = (str(given[0]), given[1]) if isinstance(given, tuple) and len(given) == 2 else (None, given)
    if isinstance(wanted, str) and (setting := _LABEL_SETTING.search(wanted)):
        label, wanted = label or setting[1].strip(), _LABEL_SETTING.sub("", wanted)
    if label is not None and not label.strip():
        raise UsageError("a method's label is empty")
    return label, wanted


def candidates_for(
    methods: Iterable[Wanted | Labelled] | None, protocol: Protocol, folders: Sequence[ResultFolder] = ()
) -> list[Candidate]:
    """Returns the candidates in the order given. `all` and sweeps expand to several, and None selects the defaults."""
    if methods is None:
        methods = DEFAULT_METHODS if protocol.sensor.pattern.is_bayer else _suitable(protocol)
        methods = [*methods, *[DEFAULT] * bool(protocol.denoise)]
    # The keys are a name and what was asked for under it, so that only a method that is listed twice is merged.
    candidates: dict[tuple[str, str | int], Candidate] = {}
    for count, (label, wanted) in enumerate(map(_label_and_method, methods), 1):
        if not isinstance(wanted, str):
            own = _method(wanted, protocol)
            # Lambdas, partials of one function and modules of one class share a name, so they are numbered.
            name = label or (f"{own.name}-{count}" if own.name in dict(candidates.keys()) else own.name)
            candidates[name, count] = replace(own, name=name)
            continue
        if (is_all := wanted.lower() == "all") and label:
            raise UsageError("a label is for one method, and not for all")
        for each in _suitable(protocol) if is_all else [wanted]:
            for setting, name, points in expand(each, label):
                earlier = candidates.get((name, setting)) or _named(setting, protocol)
                sweep = [*earlier.sweep, *points]
                candidates[name, setting] = replace(earlier, name=name if label else earlier.name, sweep=sweep)
    found = [*candidates.values(), *(Candidate(each.name, EXTERNAL, each.result, each.folder) for each in folders)]
    if not found:
        raise UsageError("--methods names no method")
    if repeated := [name for name, count in Counter(each.name for each in found).items() if count > 1]:
        raise UsageError(f"two entries are named '{printable(repeated[0])}'")
    return found
