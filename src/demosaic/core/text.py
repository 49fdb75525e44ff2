"""Formats text for messages, and makes users' text safe to print."""

import unicodedata

_UNSAFE_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}
_DIRECTION_OVERRIDES = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"


def _escaped(character: str) -> str:
    if "\udc80" <= character <= "\udcff":  # This stands for a byte of a file name that could not be decoded.
        return f"\\x{ord(character) - 0xDC00:02x}"
    if unicodedata.category(character) in _UNSAFE_CATEGORIES or character in _DIRECTION_OVERRIDES:
        return character.encode("unicode_escape").decode()
    return character


def printable(text: str) -> str:
    """Returns the text as one line, with the characters that could control a terminal escaped."""
    return text if text.isprintable() else "".join(map(_escaped, text))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
