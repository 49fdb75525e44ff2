"""Names the options that have no effect: beside other options, on a format, on an input, or on a frame.

An option that the user did not type, because a flag such as `--photo` implies it, is passed over in silence.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from demosaic.core.errors import warn
from demosaic.methods.registry import choose
from demosaic.options import AUTO, DECLARATIONS, Options, flag_of
from demosaic.write.formats import Format

if TYPE_CHECKING:
    from demosaic.develop.settings import Settings

_FOR_FILES_ONLY = ("byte_order", "frame", "frames", "metadata", "strip")
_OWN_COLORS, _LINEAR = "this output keeps the sensor's own colours", "this output keeps the sensor's linear values"


def _is_implied(name: str, options: Options) -> bool:
    implied = (DECLARATIONS[flag].implies.get(name) for flag in options.changed())
    return any(value and DECLARATIONS[name].parse(value) == getattr(options, name) for value in implied)


def warn_of_idle_among(options: Options) -> None:
    if options.noise and options.denoise is None and not (options.needs_noise or choose(options.method).takes_noise):
        warn("--noise has no effect on the picture without --denoise or --hot-pixels")
    if options.bias and options.dark and not options.flat:
        warn("--bias has no effect: the dark holds the bias already, and there is no --flat")


def fitted_to(output_format: Format | None, options: Options) -> Options:
    """Returns the options for one format, or for arrays: with its defaults, and without those that it ignores."""
    if output_format:
        output_format.check_depth(options.depth)
    warn_of_idle_among(options)
    like, shown = (output_format.name, output_format.name.upper()) if output_format else ("npy", "an array")
    idle = [name for name in options.changed() if like not in (DECLARATIONS[name].formats or (like,))]
    for name in idle:
        warn(f"{flag_of(name)} has no effect on {shown}; it is for {', '.join(DECLARATIONS[name].formats).upper()}")
    options = replace(options, **{name: getattr(Options, name) for name in idle}) if idle else options
    return options.for_format(like) if output_format else options


def warn_of_idle_on_array(options: Options) -> None:
    for name in () if options.size else _FOR_FILES_ONLY:
        if getattr(options, name):
            warn(f"{name} has no effect on an array")


def warn_of_idle_on_file(kind: str, options: Options) -> None:
    if options.byte_order and not (options.size or kind == "SER"):
        warn(f"--byte-order has no effect: it is for dumps and SER, and a {kind} file states its own")


def _idle_on_frame(options: Options, settings: "Settings") -> Iterator[tuple[str, str]]:
    """Yields the name of each option that the settings make no use of, and the end of a sentence that says why."""
    pattern, space = settings.recorded.pattern, settings.space
    if options.infrared is not None and not pattern.has_infrared:
        yield "infrared", f": the pattern is {pattern.family}, and has no infrared sites"
    if options.polar and not pattern.is_polarised:
        yield "polar", f": the pattern is {pattern.family}, and has no polarisers"
    if options.highlights == "recover" and not settings.rebuilds_highlights:
        if pattern.is_rgb:
            yield "highlights", ": float samples do not say where they clip; give --white"
        else:
            yield "highlights", f": it needs red, green and blue filters, and the pattern is {pattern.family}"
    if options.fringes not in (None, "none") and not settings.aberration:
        if pattern.is_rgb:
            yield "fringes", ": the file's own correction of them is passed on to the editor"
        else:
            yield "fringes", f": it needs red, green and blue filters, not {pattern.family}"
    if options.lens == "none" and not settings.recorded.frame.camera:
        yield "lens", ": only a camera's raw records lens corrections"
    if options.color and (settings.raw or not space):
        yield "color", f": {_OWN_COLORS}"
    # A DNG stores nine numbers as its matrix.
    if isinstance(options.color_matrix, str) if settings.raw else options.color_matrix and not space:
        yield "color_matrix", f": {_OWN_COLORS}"
    elif options.color_matrix and space and not (space.is_calibrated or settings.raw):
        yield "color_matrix", f" with --color {space.name}"
    if options.exposure == AUTO and settings.raw:
        yield "exposure", " on a DNG; a number of stops is passed on to the editor"
    if options.tone != "none" and (settings.raw or settings.choice.method.keeps_mosaic):
        yield "tone", f" but on the preview: {_LINEAR}" if settings.raw else f": {_LINEAR}"


def idle_on_frame(options: Options, settings: "Settings") -> Iterator[str]:
    """Yields a warning for each option that has no effect on a frame with these settings."""
    for name, reason in _idle_on_frame(options, settings):
        if not _is_implied(name, options):
            value = f" {getattr(options, name)}" if name in ("highlights", "exposure") else ""
            yield f"{flag_of(name)}{value} has no effect{reason}"
    # This is said under --photo too, since the picture would look unfinished with no word of why.
    if options.tone != "none" and not (settings.tone or settings.raw or settings.choice.method.keeps_mosaic):
        yield "--tone has no effect on a bare mosaic; add --color srgb if its samples are linear"
