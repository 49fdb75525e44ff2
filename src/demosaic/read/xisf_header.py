"""Builds a FITS header from an XISF image's FITS keywords and XISF properties."""

import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any
from xml.etree.ElementTree import Element

from demosaic.core.astropy_fits import fits


def _as_ascii(text: str) -> str:
    return re.sub("[^ -~]", "?", text)


def _number(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number


def _utc_time(text: str) -> str:
    """Converts an ISO time to UTC without a zone, as FITS needs. A time that names no zone is already in UTC."""
    time = datetime.fromisoformat(text)
    return (time.astimezone(UTC) if time.tzinfo else time).replace(tzinfo=None).isoformat()


# For each XISF property: its FITS keyword, and the function that converts its text to the keyword's value.
_KEYWORDS: dict[str, tuple[str, Callable[[str], Any]]] = {
    "Instrument:ExposureTime": ("EXPTIME", _number),
    "Observation:Time:Start": ("DATE-OBS", _utc_time),
    "Observation:Time:End": ("DATE-END", _utc_time),
    "Observation:Object:Name": ("OBJECT", _as_ascii),
    "Instrument:Camera:Name": ("INSTRUME", _as_ascii),
    "Instrument:Camera:ISOSpeed": ("ISOSPEED", int),
    "Instrument:Camera:XBinning": ("XBINNING", int),
    "Instrument:Camera:YBinning": ("YBINNING", int),
    "Instrument:Filter:Name": ("FILTER", _as_ascii),
    "Instrument:Sensor:Temperature": ("CCD-TEMP", _number),
    "Instrument:Sensor:TargetTemperature": ("SET-TEMP", _number),
    "Instrument:Sensor:XPixelSize": ("XPIXSZ", _number),
    "Instrument:Sensor:YPixelSize": ("YPIXSZ", _number),
    "Instrument:Telescope:Name": ("TELESCOP", _as_ascii),
    "Instrument:Telescope:FocalLength": ("FOCALLEN", lambda metres: _number(f"{float(metres) * 1000:g}")),
}


def text_of(xisf_property: Element) -> str:
    return (xisf_property.get("value") or xisf_property.text or "").strip()


def _value_of(text: str) -> Any:
    """Parses a value that is written as in a FITS header. Some programs leave out the quotes of a string."""
    if (text := text.strip()).startswith("'"):
        return text[1:].removesuffix("'").replace("''", "'").rstrip()
    if text in ("T", "F"):
        return text == "T"
    with suppress(ValueError):
        return int(text)
    with suppress(ValueError):
        return _number(text.replace("D", "E"))
    return text


def header_of(children: list[Element], of_the_file: Iterable[Element]) -> fits.Header:
    """Returns the header.

    A FITS keyword overrides an image's property, which overrides a property of the whole file.
    """
    cards = []
    for keyword in (child for child in children if child.tag.endswith("FITSKeyword")):
        name, value, comment = (_as_ascii(keyword.get(part, "")) for part in ("name", "value", "comment"))
        if (name := name.strip().upper()) in ("COMMENT", "HISTORY"):
            cards.append(fits.Card(name, f"{value} {comment}".strip()))
        elif name not in ("END", "CONTINUE") and re.fullmatch("[A-Z0-9_-]{1,8}", name):
            cards.append(fits.Card(name, _value_of(value), comment))
    header = fits.Header(cards)
    for each in (*children, *of_the_file):
        # A property with a location is stored as an encoded block, and not as text.
        if each.get("id") in _KEYWORDS and text_of(each) and "location" not in each.attrib:
            name, parse = _KEYWORDS[each.attrib["id"]]
            with suppress(ValueError, OverflowError):
                header.setdefault(name, parse(text_of(each)))
    return header
