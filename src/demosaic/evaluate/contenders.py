"""What can stand in a comparison: a method, a bound, or another program."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from numpy.typing import NDArray

from demosaic.core.errors import UsageError
from demosaic.core.text import printable
from demosaic.develop import develop, make_plan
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
from demosaic.methods.registry import FOR_OTHER_PATTERNS, Wanted, all_methods, choose
from demosaic.options import Options

METHOD, BOUND, EXTERNAL = "method", "bound", "external"
USEFUL_FEW = ("bilinear", "hamilton-adams", "alias-cancel", "gbtf", "learned-small")


@dataclass(frozen=True)
class Contender:
    """`result(trial)` is a picture of the truth's size and depth. `runs` says what stands behind the name.

    `source` is the file of a user's own method.
    """

    name: str
    kind: str
    result: Callable[[Trial], NDArray]
    runs: str
    sweep: Sequence[SweepPoint] = ()
    source: str | None = None

    @property
    def heading(self) -> str:
        """The name as a table shows it."""
        return f"{self.name} (bound)" if self.kind == BOUND else self.name

    @property
    def timed(self) -> bool:
        """Another program's time is spent where this thread's clock does not see it."""
        return self.kind != EXTERNAL


def _developed(method: Any, bound: str | None, trial: Trial) -> NDArray:
    pixels, frame = trial.pixels, trial.frame
    white = full_scale(pixels.dtype)
    frame = replace(frame, white=frame.white or full_scale(frame.samples.dtype))
    plan = make_plan(frame, Options(method=method, threads=1), frames=trial.in_all, result=(pixels.dtype, white))
    if bound:
        plan = with_function(plan, bound_to(bound, pixels, white))
    return at_depth_of(pixels, develop(frame, plan).array())


def _named(name: str, protocol: Protocol) -> Contender:
    pattern, known = protocol.sensor.pattern, name.lower()
    if known in BOUNDS:
        if protocol.sensor.camera or not pattern.is_bayer:
            raise UsageError(f"the bound {known} is for a bare Bayer sensor only")
        return Contender(known, BOUND, partial(_developed, BOUNDS[known][1], known), known)
    if known in PEERS:
        if not pattern.is_bayer:
            raise UsageError(f"{known} is for Bayer only")
        return Contender(known, EXTERNAL, PEERS[known], program_of(known))
    return _method(name, protocol)


def _method(wanted: Wanted, protocol: Protocol) -> Contender:
    pattern = protocol.sensor.pattern
    choice = choose(wanted, pattern.family, also_valid=[*BOUNDS, *PEERS])
    name = wanted if isinstance(wanted, str) else choice.method.name
    if choice.method.binning > 1:
        raise UsageError(f"{choice.method.name} gives a smaller picture, which cannot be scored against the truth")
    if choice.method.keeps_mosaic:
        raise UsageError(f"{choice.method.name} gives a mosaic, which cannot be scored against the truth")
    if not choice.method.suits(pattern.family):
        families = " or ".join(choice.method.families)
        raise UsageError(f"{choice.method.name} is for {families} only; for {pattern.family} use {FOR_OTHER_PATTERNS}")
    guarded = choice if choice.method.source else replace(choice, method=checked(choice.method))
    return Contender(name, METHOD, partial(_developed, guarded, None), str(choice), source=choice.method.source)


def _able(protocol: Protocol) -> list[str]:
    family = protocol.sensor.pattern.family
    return [each.name for each in all_methods() if each.binning == 1 and each.suits(family)]


def line_up(
    methods: Iterable[Wanted] | None, protocol: Protocol, folders: Sequence[ResultFolder] = ()
) -> list[Contender]:
    """The contenders in the order given. `all` and sweeps stand for several, and None for a useful few."""
    if methods is None:
        methods = USEFUL_FEW if protocol.sensor.pattern.is_bayer else _able(protocol)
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
