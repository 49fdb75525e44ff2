"""What can stand in a comparison: a method, a bound, or another program."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from numpy.typing import NDArray

from demosaic.core.errors import UsageError
from demosaic.core.text import printable
from demosaic.develop import Plan, develop, make_plan
from demosaic.develop.levels import full_scale
from demosaic.develop.steps.method import with_function
from demosaic.evaluate.bounds import BOUNDS, bound_to
from demosaic.evaluate.external import ResultFolder
from demosaic.evaluate.metrics import at_depth_of
from demosaic.evaluate.peers import PEERS, program_of
from demosaic.evaluate.protocol import Protocol
from demosaic.evaluate.sweeps import SweepPoint, expand
from demosaic.evaluate.trial import Trial
from demosaic.methods.own import checked
from demosaic.methods.registry import DEFAULT, FOR_OTHER_PATTERNS, Wanted, all_methods, choose
from demosaic.options import Options

METHOD, BOUND, EXTERNAL = "method", "bound", "external"
USEFUL_FEW = ("bilinear", "hamilton-adams", "alias-cancel", "gbtf", "learned-small")
_DENOISE_SETTING = re.compile(r":denoise=([^:]*)")


@dataclass(frozen=True)
class Contender:
    """`result(trial)` is a picture of the truth's size and depth. `runs` says what stands behind the name.

    `source` is the file of a user's own method. Another program has no `plan`.
    """

    name: str
    kind: str
    result: Callable[[Trial], NDArray]
    runs: str
    sweep: Sequence[SweepPoint] = ()
    source: str | None = None
    plan: Callable[[Trial], Plan] | None = None

    @property
    def heading(self) -> str:
        """The name as a table shows it."""
        return f"{self.name} (bound)" if self.kind == BOUND else self.name

    @property
    def timed(self) -> bool:
        """Another program's time is spent where this thread's clock does not see it."""
        return self.kind != EXTERNAL


def _plan(method: Any, trial: Trial, denoise: float | None = None) -> Plan:
    """A denoiser is told the true noise, as in the papers."""
    pixels, frame = trial.pixels, trial.frame
    noise = trial.sensor.variance if denoise and any(trial.sensor.variance) else None
    options = Options(method=method, threads=1, denoise=denoise or None, noise=noise)
    frame = replace(frame, white=frame.white or full_scale(frame.samples.dtype))
    return make_plan(frame, options, frames=trial.in_all, result=(pixels.dtype, full_scale(pixels.dtype)))


def _plan_of_bound(name: str, trial: Trial) -> Plan:
    return with_function(_plan(BOUNDS[name][1], trial), bound_to(name, trial.pixels, full_scale(trial.pixels.dtype)))


def _ours(name: str, kind: str, plan: Callable[[Trial], Plan], runs: str, source: str | None = None) -> Contender:
    def result(trial: Trial) -> NDArray:
        return at_depth_of(trial.pixels, develop(trial.frame, plan(trial)).array())

    return Contender(name, kind, result, runs, source=source, plan=plan)


def _named(name: str, protocol: Protocol) -> Contender:
    pattern, known = protocol.sensor.pattern, name.lower()
    if known in BOUNDS:
        if protocol.sensor.camera or not pattern.is_bayer:
            raise UsageError(f"the bound {known} is for a bare Bayer sensor only")
        return _ours(known, BOUND, partial(_plan_of_bound, known), known)
    if known in PEERS:
        if not pattern.is_bayer:
            raise UsageError(f"{known} is for Bayer only")
        return Contender(known, EXTERNAL, PEERS[known], program_of(known))
    return _method(name, protocol)


def _method(wanted: Wanted, protocol: Protocol) -> Contender:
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
        families = " or ".join(choice.method.families)
        raise UsageError(f"{choice.method.name} is for {families} only; for {pattern.family} use {FOR_OTHER_PATTERNS}")
    # A name is handed on as it was given, since a preset denoises in another way than the method that it stands for.
    method = replace(choice, method=checked(choice.method)) if choice.method.function else wanted
    runs = f"{choice} with --denoise {denoise:g}" if denoise else str(choice)
    return _ours(
        name or choice.method.name, METHOD, partial(_plan, method, denoise=denoise), runs, choice.method.source
    )


def _able(protocol: Protocol) -> list[str]:
    family = protocol.sensor.pattern.family
    return [each.name for each in all_methods() if each.binning == 1 and each.suits(family)]


def line_up(
    methods: Iterable[Wanted] | None, protocol: Protocol, folders: Sequence[ResultFolder] = ()
) -> list[Contender]:
    """The contenders in the order given. `all` and sweeps stand for several, and None for a useful few."""
    if methods is None:
        methods = USEFUL_FEW if protocol.sensor.pattern.is_bayer else _able(protocol)
        methods = [*methods, *[DEFAULT] * bool(protocol.denoise)]
    contenders: dict[str, Contender] = {}
    for count, wanted in enumerate(methods, 1):
        if not isinstance(wanted, str):
            own = _method(wanted, protocol)
            # Lambdas, and partials of one function, share a name.
            name = f"{own.name}-{count}" if own.name in contenders else own.name
            contenders[name] = replace(own, name=name)
            continue
        names = {each: [] for each in _able(protocol)} if wanted.lower() == "all" else expand(wanted)
        for name, points in names.items():
            earlier = contenders.get(name) or _named(name, protocol)
            contenders[name] = replace(earlier, sweep=[*earlier.sweep, *points])
    found = [*contenders.values(), *(Contender(each.name, EXTERNAL, each.result, each.folder) for each in folders)]
    if not found:
        raise UsageError("--methods names no method")
    if repeated := [name for name, count in Counter(each.name for each in found).items() if count > 1]:
        raise UsageError(f"two entries are named '{printable(repeated[0])}'")
    return found
