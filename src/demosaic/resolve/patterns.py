"""Chooses a frame's pattern: the user's, else the file's, else one detected in the picture. Checks a stated one."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from demosaic.core.errors import InputError, warn
from demosaic.core.frame import Frame
from demosaic.core.pattern import Pattern
from demosaic.options import AUTO, Options
from demosaic.read.evidence import looks_like_xtrans
from demosaic.resolve.detect import Guess, guess_pattern, repeats_every_four, site_means

# A stated pattern gets a warning only on strong evidence against it, and a file's is refused only on stronger.
AGREEMENT_TO_WARN, AGREEMENT_TO_REFUSE = 0.7, 0.9
# True greens differ by less than the first share of their light above black, plus the second of their whole level.
MOST_GREEN_IMBALANCE, MOST_BLACK_IMBALANCE = 0.05, 0.01
# At most this many frames are held in memory while `auto` waits for one that shows the pattern.
MOST_READ_AHEAD = 32


class MissingPatternError(InputError):
    """The error for a mosaic whose pattern is not known. The command line adds the command to type."""


def guess_as_shown(frame: Frame) -> Guess | None:
    return guess_pattern(frame.orientation.show(frame.samples[frame.area.slices]))


def _detected(frame: Frame) -> Pattern:
    samples = frame.samples[frame.area.slices]
    if looks_like_xtrans(samples):
        raise InputError("the mosaic repeats every 6 x 6 sites, so it is not Bayer; give --pattern xtrans or its rows")
    if repeats_every_four(samples):
        raise InputError(
            "the mosaic repeats every 4 x 4 sites, so it is not Bayer; give --pattern quad, rgb-ir or its rows"
        )
    if (guess := guess_as_shown(frame)) is None:
        raise InputError("cannot tell the pattern from a frame this flat, grey or small; name it with --pattern")
    warn(
        f"using pattern {guess.pattern}. Found the green diagonal ({guess.certainty}), but red and blue cannot be "
        f"told apart with certainty: if they look swapped, use --pattern {guess.other}"
    )
    return guess.pattern


def pattern_of(frame: Frame, options: Options) -> Pattern:
    """Returns the pattern, starting at the corner of the stored samples."""
    if isinstance(options.pattern, Pattern):
        return options.pattern.as_stored(frame.area, frame.orientation)
    if frame.pattern:
        return frame.pattern
    if options.pattern == AUTO:
        return _detected(frame).as_stored(frame.area, frame.orientation)
    raise MissingPatternError("a bare mosaic does not say its pattern; give --pattern RGGB, BGGR, GRBG, GBRG or auto")


def with_pattern_found(frames: Iterable[Frame], options: Options) -> tuple[Iterator[Frame], Options]:
    """Returns the frames again, and options in which `auto` is the pattern of the first frame that shows one."""
    rest, seen = iter(frames), []
    for frame in islice(rest, MOST_READ_AHEAD if options.pattern == AUTO else 0):
        seen.append(frame)
        if frame.pattern or frame.area != seen[0].area:
            break
        # Noise alone may give a weak guess.
        if (guess := guess_as_shown(frame)) and guess.agreement > AGREEMENT_TO_WARN:
            # If the first frame shows it, `auto` is left as it is, so that each kind of frame finds its own pattern.
            options = replace(options, pattern=_detected(frame)) if len(seen) > 1 else options
            break
    return chain(seen, rest), options


def is_given_by_user(options: Options) -> bool:
    return isinstance(options.pattern, Pattern) or bool(options.pixel_format and options.pixel_format.pattern)


class Objection(NamedTuple):
    """The evidence in a picture against a pattern."""

    message: str
    is_sure: bool


class _Greens(NamedTuple):
    """The evidence against the two sites that a pattern calls green.

    They `differ` if they are further apart than true greens are, which a slight gap in a bias or a flat is not. They
    `are_outshone` if both other sites are brighter, although sensors see most light in green.
    """

    differ: bool
    are_outshone: bool


def _greens_of(frame: Frame, pattern: Pattern) -> _Greens:
    means = site_means(frame.samples[frame.area.slices])
    is_green = pattern.shifted(frame.area.top, frame.area.left).colors == 1
    greens, others = means[:, is_green], means[:, ~is_green]
    gap, level = np.median(np.ptp(greens, axis=1)), np.median(greens)
    are_outshone = np.median(others.min(axis=1) - greens.max(axis=1)) > MOST_BLACK_IMBALANCE * level
    is_wide = gap > MOST_GREEN_IMBALANCE * (level - frame.black.mean())
    return _Greens(bool(gap > MOST_BLACK_IMBALANCE * level and (is_wide or are_outshone)), bool(are_outshone))


def objection_to(pattern: Pattern, frame: Frame) -> Objection | None:
    """Checks a pattern against the picture, which is possible only for Bayer. Returns None if it may be right."""
    if not pattern.is_bayer:
        return None
    shown = pattern.as_shown(frame.area, frame.orientation)
    # Capture programs write a Bayer pattern into the header for any colour camera.
    if frame.metadata.fits_header is not None and looks_like_xtrans(frame.samples):
        return Objection(f"its samples look like X-Trans, and not {shown}; give the six rows with --pattern", True)
    guess = guess_as_shown(frame)
    if not guess or guess.agreement <= AGREEMENT_TO_WARN or shown in guess[:2]:
        return None
    greens = _greens_of(frame, pattern)
    if frame.camera and not greens.differ:
        return None
    # A camera seldom misstates its pattern, so its raw is refused only on both kinds of evidence.
    is_sure = greens.differ and (greens.are_outshone or not frame.camera) and guess.agreement > AGREEMENT_TO_REFUSE
    return Objection(
        f"pattern {shown} seems to have its greens on the wrong diagonal ({guess.certainty}); "
        f"try --pattern {guess.pattern} or {guess.other}",
        is_sure,
    )
