"""The options of `demosaic mosaic` and `demosaic compare`. Those that a conversion has too are parsed the same way."""

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from demosaic.core.errors import UsageError
from demosaic.options import DECLARATIONS
from demosaic.options.declaration import Group, option
from demosaic.options.parsers import Expected, Numbers, number, one_of, path, whole
from demosaic.options.running import method_names

if TYPE_CHECKING:
    from demosaic.core.pattern import Pattern

BORDER = 10
# Papers state Gaussian noise on the scale of 8 bits, whatever the depth of the picture.
NOISE_SCALE = 255

_deviation = number(f"a deviation from 0 to {NOISE_SCALE}", lambda deviation: 0 <= deviation <= NOISE_SCALE)


def _deviations(value: Any) -> Numbers:
    parts = value.split("/") if isinstance(value, str) else value if isinstance(value, Iterable) else [value]
    try:
        return tuple(dict.fromkeys(map(_deviation, parts))) or (0.0,)
    except Expected:
        raise Expected(f"deviations from 0 to {NOISE_SCALE}, such as 5 or 5/10/15") from None


def _pattern(value: Any) -> "Pattern":
    from demosaic.core.pattern import Pattern

    return Pattern.parse(str(value))


def _seed(value: Any) -> int:
    """Parses a seed. Unlike `whole`, this does not go through a float, which would round a large one."""
    digits = str(value).strip().removeprefix("+")
    if not (digits.isdecimal() and len(digits) < 20 and int(digits) <= 2**63):
        raise Expected(f"a whole number from 0 to {2**63}")
    return int(digits)


def _listed(value: Any) -> tuple[Any, ...]:
    """Returns the items of a list, the parts of `a,b`, or a single value as a list. A backslash escapes a comma."""
    if isinstance(value, str):
        return tuple(part.strip().replace("\\,", ",") for part in re.split(r"(?<!\\),", value) if part.strip())
    # A `torch.nn.Sequential` can be iterated, but is one method.
    return tuple(value) if isinstance(value, Iterable) and not callable(value) else (value,)


def _methods(value: Any) -> tuple[Any, ...]:
    """Returns the methods as a list. A mapping gives pairs of a label and a method."""
    return tuple(value.items()) if isinstance(value, Mapping) else _listed(value)


def _output(help: str, metavar: str = "DIR", common: bool = False) -> Any:
    return option(lambda name: path(name) if name else None, help, metavar=metavar, names_files=True, common=common)


class Simulation(Group):
    heading = "Simulated sensor"

    sensor: str | None = option(
        one_of("bare", "camera"),
        "bare samples the values as they are; camera records linear, unbalanced light. "
        "Default: camera for a DNG or with --electrons, else bare.",
        metavar="bare|camera",
    )
    pattern: "Pattern | None" = option(
        _pattern, "The colour filter. Default: RGGB.", metavar="P", short="-p", common=True
    )
    electrons: float | None = option(
        number("a count from 1 to 1e12", lambda count: 1 <= count <= 1e12),
        "Camera shot noise: electrons at white.",
        metavar="N",
    )
    read_noise: float = option(
        number("a deviation from 0 to 1e6", lambda deviation: 0 <= deviation <= 1e6),
        "With --electrons: read noise, in electrons.",
        default=0.0,
        metavar="E",
    )
    noise: Numbers = option(
        _deviations,
        "Gaussian noise on the mosaic, in 255ths of white.",
        default=(),
        metavar="S[/S...]",
        common=True,
    )
    seed: int = option(_seed, "Of the noise. Default: 0.", default=0, metavar="N")

    def check(self) -> None:
        if self.pattern and self.pattern.is_polarised:
            raise UsageError("a picture holds no polarisation, so polarisers cannot be simulated from it")
        if self.electrons and self.sensor == "bare":
            raise UsageError("--electrons is for --sensor camera")
        if self.read_noise and not self.electrons:
            raise UsageError("--read-noise is counted in electrons, so it needs --electrons")


class Scoring(Group):
    heading = "Scoring"

    methods: tuple[Any, ...] | None = option(
        _methods,
        "Names, FILE.py:FUNCTION or PyTorch module, sweeps (NAME:key=1/2/3), NAME:label=TEXT, oracle-green, "
        "ideal-selector, libraw-ahd|dcb|dht|vng|ppg, rawtherapee-amaze|rcd|lmmse. Default: a useful few.",
        metavar="A,B|all",
        short="-m",
        common=True,
        completions=method_names,
    )
    metrics: tuple[str, ...] = option(
        _listed,
        "cpsnr (default), psnr, mse, ssim, delta-e, edge-rmsd, zipper, time.",
        default=("cpsnr",),
        metavar="A,B|all",
        common=True,
    )
    border: int = option(whole(0), f"Pixels left out at each edge. Default: {BORDER}.", default=BORDER, metavar="N")
    crop: tuple[int, ...] | None = option(
        DECLARATIONS["crop"].parse, "Score and show only this region.", metavar=DECLARATIONS["crop"].metavar
    )
    denoise: float | None = option(
        DECLARATIONS["denoise"].parse,
        "Denoise with every method, as convert does. For one, write best:denoise=1.",
        metavar=DECLARATIONS["denoise"].metavar,
    )
    threads: int | None = option(DECLARATIONS["threads"].parse, DECLARATIONS["threads"].help, metavar="N")


class ComparisonFiles(Group):
    heading = "Files"

    save: str | None = _output("Keep the reconstructions, in a folder for each method.")
    error_maps: str | None = _output("Draw each method's errors on each picture.")
    figures: str | None = _output("Write enlarged crops as PNG and the plots as SVG.")
    stages: str | None = _output("Draw what each method makes on its way, for each picture.")
    report: str | None = _output("Write one self-contained HTML page.", "FILE", common=True)


class MosaicOptions(Simulation, whole=True):
    """Every option of `demosaic mosaic`."""

    def check(self) -> None:
        super().check()
        if len(self.noise) > 1:
            raise UsageError("a mosaic has one level of --noise; only compare takes several")


class CompareOptions(Scoring, Simulation, ComparisonFiles, whole=True):
    """Every option of `demosaic compare`."""
