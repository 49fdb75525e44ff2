"""The options of a conversion, checked once, whether they come as text or as Python values."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

from demosaic.core.errors import UsageError, unknown
from demosaic.core.pattern import Pattern
from demosaic.core.pixel_formats import PixelFormat
from demosaic.core.text import printable
from demosaic.methods.registry import DEFAULT, choose

AUTO = "auto"
MAX_PIXELS = 1_000_000_000


@dataclass(frozen=True)
class Options:
    method: str = DEFAULT
    pattern: Pattern | str | None = None
    depth: str | None = None
    color: str | None = None
    white_balance: str | tuple[float, ...] | None = None
    color_matrix: str | tuple[float, ...] | None = None
    exposure: float | str | None = None
    black: tuple[float, ...] | None = None
    white: float | None = None
    bits: int | None = None
    hot_pixels: bool = False
    green_balance: bool = False
    size: tuple[int, int] | None = None
    pixel_format: PixelFormat | None = None
    stride: int | None = None
    offset: int = 0
    byte_order: str | None = None
    frame: int | None = None
    strip: bool = False
    quality: int = 95
    max_pixels: int = MAX_PIXELS
    threads: int | None = None

    @classmethod
    def parse(cls, **given: Any) -> "Options":
        values = {}
        for name, value in given.items():
            if name not in _PARSERS:
                raise unknown("option", name, (field.name for field in fields(cls)))
            try:
                if value is not None:
                    values[name] = _PARSERS[name](value)
            except _Expected as error:
                raise UsageError(f"--{name.replace('_', '-')} takes {error}, not '{printable(str(value))}'") from None
        options = cls(**values)
        if not options.size and (options.pixel_format or options.stride or options.offset):
            raise UsageError("--pixel-format, --stride and --offset describe a headerless dump, and need --size WxH")
        if options.white and options.black and max(options.black) >= options.white:
            raise UsageError("--black must be below --white")
        return options


class _Expected(Exception):
    """Carries what an option takes."""


def _numbers(value: Any) -> tuple[float, ...]:
    """Nothing, unless all are finite numbers."""
    import numpy as np

    try:
        parts = re.split(r"[,;\s]+", value.strip()) if isinstance(value, str) else np.ravel(value)
        numbers = tuple(map(float, parts))
    except (TypeError, ValueError):
        return ()
    return numbers if all(abs(number) < 1e30 for number in numbers) else ()


def _parser(
    expected: str,
    words: tuple[str, ...] = (),
    accept: Callable[[tuple[float, ...]], bool] = lambda _: False,
    make: Any = tuple,
) -> Callable[[Any], Any]:
    def parse(value: Any) -> Any:
        if (word := str(value).strip().lower()) in words:
            return word
        if (numbers := _numbers(value)) and accept(numbers):
            return make(numbers)
        raise _Expected(expected)

    return parse


def _word(*words: str) -> Callable[[Any], str]:
    return _parser(f"{', '.join(words[:-1])} or {words[-1]}", words)


def _whole(lowest: int, highest: float = math.inf) -> Callable[[Any], int]:
    expected = f"a whole number from {lowest}" + (f" to {highest}" if highest < math.inf else " up")
    return _parser(
        expected, (), lambda n: len(n) == 1 and n[0] % 1 == 0 and lowest <= n[0] <= highest, lambda n: int(n[0])
    )


def _method(text: str) -> str:
    choose(text)
    return text


def _pattern(value: Pattern | str) -> Pattern | str:
    return AUTO if str(value).strip().lower() == AUTO else Pattern.parse(str(value))


def _size(value: Any) -> tuple[int, int]:
    numbers = _numbers(re.sub("[xX\u00d7]", " ", value) if isinstance(value, str) else value)
    if len(numbers) != 2 or any(number < 2 or number % 1 for number in numbers):
        raise _Expected("WIDTHxHEIGHT, each at least 2, such as 1920x1080")
    return int(numbers[0]), int(numbers[1])


def _max_pixels(value: Any) -> int:
    number, unit = re.fullmatch(r"(?is)(.*?)\s*([kmg]?)p?", str(value).strip()).groups()  # type: ignore[union-attr]
    numbers = _numbers(number)
    if len(numbers) != 1 or numbers[0] <= 0:
        raise _Expected("a number of pixels, such as 2000000000 or 2000M")
    return round(numbers[0] * 1000 ** " kmg".index(unit.lower() or " "))


_PARSERS: dict[str, Callable[[Any], Any]] = {
    "method": _method,
    "pattern": _pattern,
    "depth": _word("8", "16", "float"),
    "color": _word("srgb", "linear", "camera"),
    "white_balance": _parser(
        "camera, daylight, auto, none or three positive gains R,G,B",
        ("camera", "daylight", AUTO, "none"),
        lambda gains: len(gains) == 3 and 0 < max(gains) <= 1e4 * min(gains),
    ),
    "color_matrix": _parser("nine numbers, row by row, or blend", ("blend",), lambda numbers: len(numbers) == 9),
    "exposure": _parser("stops from -30 to 30, or auto", (AUTO,), lambda n: len(n) == 1 and abs(n[0]) <= 30, min),
    "black": _parser("one level, or four for the 2 x 2 cell", (), lambda levels: len(levels) in (1, 4)),
    "white": _parser("a positive number", (), lambda n: len(n) == 1 and n[0] > 0, min),
    "bits": _whole(1, 32),
    "hot_pixels": bool,
    "green_balance": bool,
    "size": _size,
    "pixel_format": lambda name: PixelFormat.parse(str(name)),
    "stride": _whole(1),
    "offset": _whole(0),
    "byte_order": _word("little", "big"),
    "frame": _whole(1),
    "strip": bool,
    "quality": _whole(1, 100),
    "max_pixels": _max_pixels,
    "threads": _whole(1, 1024),
}
