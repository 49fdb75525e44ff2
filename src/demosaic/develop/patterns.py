"""Settles a frame's pattern from the user's word, the file's, and the picture."""

from demosaic.core.errors import InputError, warn
from demosaic.core.frame import Frame
from demosaic.core.pattern import Pattern
from demosaic.develop.detect import Guess, guess_pattern, repeats_every_four
from demosaic.options import AUTO, Options

# A declared pattern is doubted only on strong evidence.
AGREEMENT_TO_DOUBT = 0.7


class MissingPatternError(InputError):
    """The command line adds the command to type."""


def guess_as_shown(frame: Frame) -> Guess | None:
    return guess_pattern(frame.orientation.show(frame.samples[frame.area.slices]))


def _detected(frame: Frame) -> Pattern:
    guess = guess_as_shown(frame)
    if guess is None:
        raise InputError("cannot tell the pattern from a frame this flat, grey or small; name it with --pattern")
    if repeats_every_four(frame.samples[frame.area.slices]):
        raise InputError(
            "the mosaic repeats every 4 x 4 sites, so it is not Bayer; name it, as in --pattern rgb-ir or by its rows"
        )
    warn(
        f"using pattern {guess.pattern}. Found the green diagonal ({guess.certainty}), but red and blue cannot be "
        f"told apart with certainty: if they look swapped, use --pattern {guess.other}"
    )
    return guess.pattern


def pattern_of(frame: Frame, options: Options) -> Pattern:
    """From the corner of the stored samples."""
    if isinstance(options.pattern, Pattern):
        return options.pattern.as_stored(frame.area, frame.orientation)
    if frame.pattern:
        return frame.pattern
    if options.pattern == AUTO:
        return _detected(frame).as_stored(frame.area, frame.orientation)
    raise MissingPatternError("a bare mosaic does not say its pattern; give --pattern RGGB, BGGR, GRBG, GBRG or auto")


def doubt_pattern(frame: Frame, pattern: Pattern) -> None:
    """Warn if the picture, or the file, speaks against the pattern in use."""
    shown = pattern.as_shown(frame.area, frame.orientation)
    guess = guess_as_shown(frame) if pattern.is_bayer else None
    if guess and guess.agreement > AGREEMENT_TO_DOUBT and shown not in guess[:2]:
        warn(
            f"pattern {shown} seems to have its greens on the wrong diagonal ({guess.certainty}); "
            f"try --pattern {guess.pattern} or {guess.other}"
        )
    elif frame.pattern and frame.pattern != pattern:
        warn(f"using pattern {shown}, though the file says {frame.pattern.as_shown(frame.area, frame.orientation)}")
