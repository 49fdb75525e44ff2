"""The table of methods, and the lookup of a method by name."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache
from typing import Any

from demosaic.core.errors import UsageError, unknown, warn
from demosaic.core.text import printable
from demosaic.methods.learned.table import BEST_BY_FAMILY, LEARNED
from demosaic.methods.method import MEDIAN, SIGMA, Choice, Method, Parameter

_THESIS = "Appia, A Color Filter Array Interpolation Method for Digital Cameras Using Alias Cancellation, 2008"
_OURS = "This project"

BUILT_IN = (
    *LEARNED,
    Method(
        "alias-cancel",
        "Homogeneity-directed green, whose aliases cancel those of red and blue",
        _THESIS,
        10,
    ),
    Method("alias-cancel-thesis", "Alias cancellation by the thesis's steps, with filters of our choice", _THESIS, 13),
    Method(
        "gbtf",
        "Colour differences from four sides, weighted by their gradients",
        "Pekkucuksen and Altunbasak, Gradient Based Threshold Free Color Filter Array Interpolation, ICIP 2010",
        11,
    ),
    Method(
        "ari",
        "Residual interpolation, repeated with growing windows; the best classic on saturated colour, and very slow",
        "Monno, Kiku, Tanaka and Okutomi, Adaptive Residual Interpolation for Color Image Demosaicking, ICIP 2015",
        250,
        (Parameter("iterations", 11, 1, 11, "rounds of refining green"),),
    ),
    Method(
        "mlri",
        "Interpolates the residuals of a guided filter; strong on saturated colour",
        "Kiku, Monno, Tanaka and Okutomi, Minimized-Laplacian Residual Interpolation, 2014",
        27,
        (Parameter("weighted", 1, 0, 1, "1 weights windows by their misfit, as in 2016; 0 is the 2014 paper"),),
    ),
    Method(
        "ri",
        "Interpolates the residuals of a plain guided filter",
        "Kiku, Monno, Tanaka and Okutomi, Residual Interpolation for Color Image Demosaicking, ICIP 2013",
        29,
    ),
    Method(
        "dlmmse",
        "Filters the noise out of a horizontal and a vertical colour difference, and fuses them",
        "Zhang and Wu, Color Demosaicking via Directional Linear Minimum Mean Square-Error Estimation, 2005",
        12,
    ),
    Method(
        "menon",
        "Chooses between two greens by their colour differences, and refines (DDFAPD)",
        "Menon, Andriani and Calvagno, Demosaicing with Directional Filtering and a posteriori Decision, 2007",
        9,
    ),
    Method(
        "frequency",
        "Demodulates the chroma carriers and subtracts them",
        "Dubois, Frequency-Domain Methods for Demosaicking of Bayer-Sampled Color Images, 2005",
        7,
    ),
    Method(
        "directional-variance",
        "Direction by variances, refined with a cross-shaped median",
        "Demosaicing by directional variances, IARIA 2014, ISBN 978-1-61208-320-9",
        8,
        (
            Parameter("delta", 0.004, 0, 1, "lead in variance that decides a direction; white is 1"),
            Parameter("refine", 1, 0, 1, "0 leaves out the median"),
        ),
    ),
    Method(
        "voting",
        "Neighbours vote on the direction and gradients weight the mean; our reading of VDI, not its authors' method",
        "This project, after the account of VDI in Demosaicing by directional variances, IARIA 2014",
        4,
        (
            Parameter("window", 7, 1, 11, "width of the square of pixels that vote", widens_halo=True),
            Parameter("lead", 0.4, 0, 1, "share of the votes by which a direction must lead"),
            Parameter("guard", 0.01, 0.0001, 1, "added to each gradient before it is inverted; white is 1"),
        ),
    ),
    Method(
        "eeci",
        "Weighted means of colour differences, refined once",
        "Chang and Tan, Effective Use of Spatial and Spectral Correlations for CFA Demosaicking, 2004",
        7,
    ),
    Method(
        "eci", "Plain means of colour differences", "Pei and Tam, Effective Color Interpolation in CCD CFAs, 2003", 3
    ),
    Method(
        "ahd",
        "The more homogeneous of a horizontal and a vertical picture, in CIELAB",
        "Hirakawa and Parks, Adaptive Homogeneity-Directed Demosaicing Algorithm, 2005",
        5,
    ),
    Method(
        "pocs",
        "AH-POCS: one projection on green, aliases cancelled in the diamond band",
        "Gunturk, Altunbasak and Mersereau 2002, and Glotzbach, Schafer and Illgner 2001, as in Appia 2008",
        11,
    ),
    Method(
        "taylor",
        "Weighted median of four one-sided extrapolations",
        "Li and Randhawa, Color Filter Array Demosaicking Using High-Order Interpolation Techniques, 2009",
        5,
    ),
    Method(
        "cubic-spline",
        "Cubic splines along an edge orientation map",
        "Li and Randhawa, CFA Demosaicking Using Cubic Spline Interpolation, 2007",
        3,
        (Parameter("window", 7, 1, 11, "width of the majority filter on the map", widens_halo=True),),
    ),
    Method(
        "color-difference",
        "Colour differences along the direction in which they are smoother",
        "Yuk, Au, Li and Lam, Color Demosaicking Using Direction Similarity in Color Difference Spaces, 2007",
        8,
    ),
    Method(
        "hamilton-adams",
        "Directional means corrected by curvature (ACPI)",
        "Hamilton and Adams, US 5,629,734, 1997",
        3,
    ),
    Method(
        "malvar",
        "Bilinear, corrected by the curvature of the measured colour; linear",
        "Malvar, He and Cutler, High-Quality Linear Interpolation for Demosaicing, ICASSP 2004",
        2,
    ),
    Method(
        "laroche-prescott", "Direction by the curvature of red or blue", "Laroche and Prescott, US 5,373,322, 1994", 3
    ),
    Method("edge-directed", "Direction by the gradient of green", "Hibbard, US 5,382,976, 1995", 2),
    Method(
        "constant-hue",
        "Interpolates the ratios of red and blue to green",
        "Cok, US 4,642,678, 1987",
        2,
        (Parameter("guard", 0.001, 0.001, 100, "added to both sides of a ratio; white is 1"),),
    ),
    Method("bicubic", "Each channel alone, with a cubic kernel", "Keys, Cubic Convolution Interpolation, 1981", 3),
    Method("bilinear", "Each channel alone, from its nearest samples", "Textbook", 1, curve=False, halves_up=True),
    Method("nearest", "Copies within the 2 x 2 cell", "Textbook", 1, curve=False),
    Method(
        "superpixel",
        "One pixel from each cell, with no interpolation: half size, or a quarter for quad Bayer",
        "Textbook",
        3,
        families=("Bayer", "quad Bayer"),
        curve=False,
        binning=2,
    ),
    Method(
        "photometric",
        "Linear, with no negative weight: keeps the flux of stars and does not ring",
        _OURS,
        12,
        any_pattern=True,
        curve=False,
    ),
    Method(
        "any-pattern",
        "Directional chroma estimates for X-Trans, quad Bayer and any other filters",
        _OURS,
        10,
        any_pattern=True,
        any_filters=True,
    ),
)
# `none` makes no picture, so it is not among the methods that are listed and compared.
NONE = Method(
    "none",
    "The mosaic itself, after the steps before the method",
    "",
    0,
    any_pattern=True,
    keeps_mosaic=True,
    any_filters=True,
)

DEFAULT = "balanced"
FOR_OTHER_PATTERNS = "any-pattern"
PRESETS = {"fast": "hamilton-adams", "balanced": "learned-small", "best": BEST_BY_FAMILY["Bayer"]}
# The method that each preset runs, by `Pattern.family`. A preset that is not listed runs FOR_OTHER_PATTERNS.
PRESETS_BY_FAMILY: dict[str, dict[str, str]] = {
    **{family: {"best": method} for family, method in BEST_BY_FAMILY.items()},
    "Bayer": PRESETS,
}
ALIASES = {**PRESETS, "acpi": "hamilton-adams"}
ENTRY_POINT_GROUP = "demosaic.methods"
_IN_A_FILE = re.compile(r"(?P<file>.+?\.py)(:(?P<name>[^:=]+))?(?P<settings>(:.*)?)")

Wanted = str | Method | Callable[..., Any]


@cache
def _plugins() -> tuple[Method, ...]:
    from importlib.metadata import entry_points

    taken = {method.name for method in BUILT_IN} | {*ALIASES, NONE.name}
    found = []
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            method = entry.load()
            if not isinstance(method, Method) or method.function is None:
                raise TypeError("it is not a demosaic.Method with a function")
            if method.name in taken:
                raise ValueError("its name is taken")
        except Exception as error:  # A fault in another package must not break the built-in methods.
            warn(f"method '{printable(entry.name)}' from {printable(entry.value)} is left out: {printable(str(error))}")
        else:
            taken.add(method.name)
            found.append(method)
    return tuple(found)


def all_methods() -> tuple[Method, ...]:
    return BUILT_IN + _plugins()


def preset_in(given: Wanted) -> str | None:
    """Returns the preset's name if `given` is just a preset with no parameters, and otherwise None."""
    return name if isinstance(given, str) and (name := given.strip().lower()) in PRESETS else None


def _find(name: str, also_valid: Iterable[str]) -> Method:
    for methods in (lambda: (*BUILT_IN, NONE), _plugins):  # Looking for plug-ins is slow, so it comes second.
        for method in methods():
            if method.name.lower() == name:
                return method
    raise unknown("method", name, [*ALIASES, *(method.name for method in all_methods()), *also_valid])


def _method_and_settings(given: Wanted, family: str, also_valid: Iterable[str]) -> tuple[Method, list[str]]:
    if isinstance(given, Method):
        return given, []
    if callable(given):
        from demosaic.methods.own import from_callable

        return from_callable(given), []
    if not isinstance(given, str):
        raise UsageError(f"a method is a name, a function, a module or a demosaic.Method, not {type(given).__name__}")
    if in_file := _IN_A_FILE.fullmatch(given.strip()):
        from demosaic.methods.own import from_file

        return from_file(in_file["file"], in_file["name"] or "interpolate"), in_file["settings"].split(":")[1:]
    name, *settings = (part.strip() for part in given.split(":"))
    name = name.lower()
    if name in PRESETS:
        name = PRESETS_BY_FAMILY.get(family, {}).get(name, FOR_OTHER_PATTERNS)
    method = _find(ALIASES.get(name, name), also_valid)
    if method.binning > 1 and not method.function and family == "quad Bayer":
        method = replace(method, binning=4)
    return method, settings


def choose(given: Wanted | Choice, family: str = "Bayer", also_valid: Iterable[str] = ()) -> Choice:
    """Parses `NAME[:key=value...]` or `FILE.py:FUNCTION[:key=value...]`, or takes a function, module or `Method`.

    A preset stands for a method that suits the `family` of the pattern.
    """
    if isinstance(given, Choice):
        return given
    method, settings = _method_and_settings(given, family, also_valid)
    parameters = {parameter.name: parameter for parameter in (*method.parameters, MEDIAN)}
    arguments = {key: parameter.default for key, parameter in parameters.items()}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if key not in parameters:
            raise unknown(f"parameter of {method.name}", key, parameters)
        if not equals:
            raise UsageError(f"give {key} a value, as in {method.name}:{key}={parameters[key].default}")
        arguments[key] = parameters[key].parse(value)
    median = int(arguments.pop(MEDIAN.name))
    fixes_sigma = any(setting.startswith(f"{SIGMA}=") for setting in settings)
    return Choice(method, arguments, median, method.takes_noise and not fixes_sigma)
