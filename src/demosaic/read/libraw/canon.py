"""Reads whether a Canon camera has deliberately underexposed a raw, which LibRaw does not compensate for."""

from contextlib import suppress

from demosaic.core.errors import InputError
from demosaic.read.metadata.maker_note import note_directory

_LIGHTING_OPTIONS, _PRIORITY_IN_OPTIONS = 0x4018, 3
_CUSTOM_FUNCTIONS, _PRIORITY_FUNCTION = 0x99, 0x203
# Highlight Tone Priority is "enabled" or "enhanced".
_ON = {1, 2}


def _custom_function(words: list[int], wanted: int) -> list[int]:
    """Returns the values of one custom function, or none.

    The list has a head of two words, and then groups. A group has a head of three words, of which the last is its count
    of functions. A function has its number, its count of values, and those values.
    """
    position = 2
    while position + 3 <= len(words):
        position, functions = position + 3, words[position + 2]
        while functions > 0 and position + 2 <= len(words):
            number, count = words[position], max(words[position + 1], 0)
            if number == wanted:
                return words[position + 2 :][:count]
            position, functions = position + 2 + count, functions - 1
    return []


def underexposure(maker_note: bytes) -> int:
    """Returns the underexposure in stops: 1 with Highlight Tone Priority, and otherwise 0.

    Older models, such as the 40D, have that setting among their custom functions.
    """
    with suppress(InputError):
        if note := note_directory(maker_note):
            options, functions = (list(map(int, note.numbers(tag))) for tag in (_LIGHTING_OPTIONS, _CUSTOM_FUNCTIONS))
            settings = options[_PRIORITY_IN_OPTIONS:][:1] + _custom_function(functions, _PRIORITY_FUNCTION)[:1]
            return int(bool(_ON.intersection(settings)))
    return 0
