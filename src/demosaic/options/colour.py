"""The colour and brightness of the picture."""

from demosaic.options.declaration import Group, option
from demosaic.options.parsers import AUTO, number, one_of, words_or_numbers


class Colour(Group):
    heading = "Colour"

    color: str | None = option(
        one_of("srgb", "linear", "camera"),
        "sRGB (default for camera raw), linear sRGB, or the camera's RGB.",
        metavar="srgb|linear|camera",
    )
    white_balance: str | tuple[float, ...] | None = option(
        words_or_numbers(
            "camera, daylight, auto, none or three positive gains R,G,B",
            ("camera", "daylight", AUTO, "none"),
            lambda gains: len(gains) == 3 and 0 < max(gains) <= 1e4 * min(gains),
        ),
        "Default for camera raw: camera.",
        metavar="camera|daylight|auto|none|R,G,B",
        common=True,
    )
    color_matrix: str | tuple[float, ...] | None = option(
        words_or_numbers("nine numbers, row by row, or blend", ("blend",), lambda numbers: len(numbers) == 9),
        "Nine numbers from balanced camera RGB to linear sRGB, or blend.",
        metavar="M",
    )
    exposure: float | str | None = option(
        number("stops from -30 to 30, or auto", lambda stops: abs(stops) <= 30, (AUTO,)),
        "Brighten by this many stops.",
        metavar="EV|auto",
        common=True,
    )
