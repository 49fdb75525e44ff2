"""Parsers take an option's value as text or as a Python value, and give it checked and in one form."""

import math
import os
import re
from collections.abc import Callable
from typing import Any

AUTO = "auto"
Parser = Callable[[Any], Any]
Numbers = tuple[float, ...]

_TRUE, _FALSE = ("true", "yes", "on", "1"), ("false", "no", "off", "0", "")


class Expected(Exception):
    """The error for a wrong value. Its message completes the sentence "This option takes ..."."""


def numbers_in(value: Any) -> Numbers:
    """Returns the numbers in a text, a number or an array. The result is empty unless all of them are finite."""
    if isinstance(value, str):
        parts: Any = re.split(r"[,;\s]+", value.strip())
    elif isinstance(value, int | float):
        parts = [value]
    else:
        import numpy as np

        parts = np.asarray(value, object).ravel()
    try:
        numbers = tuple(map(float, parts))
    except (TypeError, ValueError, OverflowError):
        return ()
    return numbers if all(abs(number) < 1e30 for number in numbers) else ()


def words_or_numbers(
    expected: str,
    words: tuple[str, ...] = (),
    accept: Callable[[Numbers], bool] = lambda _: False,
    make: Callable[[Numbers], Any] = tuple,
) -> Parser:
    """Returns a parser for one of `words`, or for numbers that `accept` allows and `make` turns into the value."""

    def parse(value: Any) -> Any:
        if (word := str(value).strip().lower()) in words:
            return word
        if (numbers := numbers_in(value)) and accept(numbers):
            return make(numbers)
        raise Expected(expected)

    return parse


def one_of(*words: str) -> Parser:
    return words_or_numbers(f"{', '.join(words[:-1])} or {words[-1]}", words)


def number(expected: str, accept: Callable[[float], bool], words: tuple[str, ...] = ()) -> Parser:
    """Returns a parser for one float, or for one of `words`."""
    return words_or_numbers(expected, words, lambda n: len(n) == 1 and accept(n[0]), lambda n: n[0])


def whole(lowest: int, highest: float = math.inf) -> Parser:
    expected = f"a whole number from {lowest}" + (f" to {highest}" if highest < math.inf else " up")
    return words_or_numbers(
        expected, (), lambda n: len(n) == 1 and n[0] % 1 == 0 and lowest <= n[0] <= highest, lambda n: int(n[0])
    )


def flag(value: Any) -> bool:
    """An option with this parser takes no value on the command line."""
    word = str(value).strip().lower()
    if word not in _TRUE + _FALSE:
        raise Expected("true or false")
    return word in _TRUE


def path(value: Any) -> str:
    if not isinstance(value, str | bytes | os.PathLike) or not os.fspath(value):
        raise Expected("the name of a file or folder")
    return os.fsdecode(value)
