"""Errors and warnings that name the file they are about."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from demosaic.core.text import printable

log = logging.getLogger("demosaic")
_subject: ContextVar[str | None] = ContextVar("subject", default=None)


class DemosaicError(Exception):
    """The base class of every error that the user can act on."""

    def __init__(self, cause: str, subject: str | None = None) -> None:
        super().__init__(cause)
        self.cause, self.subject = cause, subject

    def __str__(self) -> str:
        return f"{printable(self.subject)}: {self.cause}" if self.subject else self.cause


class InputError(DemosaicError, ValueError):
    """An error for an input that cannot be read or developed."""


class OutputError(DemosaicError):
    """An error for an output that cannot be written."""


class UsageError(DemosaicError, ValueError):
    """An error for an option that would be wrong with any input."""


@contextmanager
def about(name: str) -> Iterator[None]:
    """Puts `name` in front of the errors and warnings that arise inside the `with` block."""
    token = _subject.set(name)
    try:
        yield
    except DemosaicError as error:
        error.subject = error.subject or name
        raise
    except MemoryError:
        raise InputError("not enough memory", name) from None
    finally:
        _subject.reset(token)


@contextmanager
def decoding(kind: str) -> Iterator[None]:
    """Reports any exception from another library's decoder as an `InputError` that calls the file damaged."""
    try:
        yield
    except (DemosaicError, MemoryError):
        raise
    except Exception as error:
        reason = str(error).strip().partition("\n")[0] or type(error).__name__
        raise InputError(f"damaged or cut-short {kind} ({printable(reason[:160])})") from error


def warn(message: str) -> None:
    subject = _subject.get()
    log.warning("%s", f"{printable(subject)}: {message}" if subject else message)


def reason_of(error: OSError) -> str:
    reason = error.strerror or str(error)
    return reason[:1].lower() + reason[1:]


def unknown(kind: str, given: str, valid: Iterable[str]) -> UsageError:
    """Returns the error for an unknown name, with the closest valid name and the list of all of them."""
    from difflib import get_close_matches

    names = list(valid)
    nearest = get_close_matches(given.lower(), names, n=1, cutoff=0.5)
    hint = f" (did you mean '{nearest[0]}'?)" if nearest else ""
    return UsageError(f"unknown {kind} '{printable(given)}'{hint}; choose from: {', '.join(names)}")
