"""What an output is for, and the defaults that follow from that. An option overrules each of them."""

from typing import NamedTuple


class DefaultMethod(str):
    """The name of a method that the user did not choose, so that a purpose or a pattern may call for another."""


class Purpose(NamedTuple):
    """The defaults for one purpose, as a row of the table below.

    method    Runs unless the user names one.
    color     The colour space of camera raw, and of a bare mosaic that is balanced.
    metadata  How much of the input's metadata is kept.
    clips     Whether the result may be in whole numbers where those cut values off.
    turns     Whether the picture is shown upright, rather than as it lay on the sensor.
    warps     Whether lens distortion is corrected, and pixels are made square.
    """

    method: str = "balanced"
    color: str = "srgb"
    metadata: str = "all"
    clips: bool = True
    turns: bool = True
    warps: bool = True


TO_LOOK_AT = Purpose()
TO_SEND = Purpose(metadata="public")
TO_MEASURE = Purpose(method="photometric", color="linear", clips=False, turns=False, warps=False)
# A DNG states its orientation, crop, warps and shape of pixel, and the editor applies them.
TO_EDIT = Purpose(warps=False)


def purpose_of(format_name: str | None, is_photo: bool) -> Purpose:
    """Returns the purpose of an output in this format. Without a format, the output is an array."""
    if format_name == "dng":
        return TO_EDIT
    if is_photo:
        return TO_SEND
    return TO_MEASURE if format_name == "fits" else TO_LOOK_AT
