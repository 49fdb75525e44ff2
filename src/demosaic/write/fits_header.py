"""Builds the header of a FITS output from what is known of the picture and the input's cards that are still true.

Every card is made valid before astropy sees it. astropy then has nothing to warn about, and the host program's warning
filters can be left alone.
"""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from copy import copy

from demosaic.core.astropy_fits import fits
from demosaic.core.frame import Metadata
from demosaic.core.tiff_tags import ExifTag
from demosaic.engine.picture import Picture
from demosaic.write.observation import TEXT_KEYWORDS, exif_number, iso_time, moment_of, text_of

# A keyword, a value and a comment.
Card = tuple[str, str | float, str]

_LAYOUT = r"SIMPLE|XTENSION|BITPIX|NAXIS\d*|EXTEND|PCOUNT|GCOUNT|GROUPS|TFIELDS|EXTNAME|END"
_MOSAIC = r"BAYERPAT|[XY]BAYROFF|BAYOFF[XY]|BAYER|COLORTYP|CFA(IMAGE|TYPE)|MOSAIC"
_VALUES = r"CHECKSUM|DATASUM|BLANK|BZERO|BSCALE|DATAM(IN|AX)"
_NO_LONGER_TRUE = re.compile(f"{_LAYOUT}|{_MOSAIC}|{_VALUES}")
_REFERENCE_PIXEL = re.compile(r"CRPIX([12])[A-Z]?")
# These cards are proportional to the width of a pixel, and to its height.
_PER_COLUMN = re.compile(r"(CDELT1|CD[12]_1)[A-Z]?|XPIXSZ|XBINNING|PIXSIZE1|PIXSCALE|SECPIX1?|SCALE")
_PER_ROW = re.compile(r"(CDELT2|CD[12]_2)[A-Z]?|YPIXSZ|YBINNING|PIXSIZE2|SECPIX2")
_CROSS_TERM = re.compile(r"PC(?:1_(2)|2_1)[A-Z]?")
_DISTORTION_TERM = re.compile(r"([AB])P?_(\d)_(\d)")
_LONGEST_TEXT = 68
# ISO speed is written twice: stacking programs look for ISOSPEED, and people look for ISO.
_FROM_EXIF = (
    ("EXPTIME", ExifTag.EXPOSURE_TIME, "[s] exposure time"),
    ("FOCALLEN", ExifTag.FOCAL_LENGTH, "[mm] focal length"),
    ("FOCRATIO", ExifTag.F_NUMBER, "f-number"),
    ("ISO", ExifTag.ISO, "ISO speed"),
    ("ISOSPEED", ExifTag.ISO, "ISO speed"),
)


def is_bottom_up(picture: Picture) -> bool:
    with suppress(fits.VerifyError):
        return str((picture.metadata.fits_header or {}).get("ROWORDER", "")).strip().upper() == "BOTTOM-UP"
    return False


def _ascii(text: str) -> str:
    """Returns the text in the printable ASCII that FITS allows, without accents, and cut to fit one card."""
    letters = "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    text = re.sub("[^ -~]", "?", letters)[:_LONGEST_TEXT]
    while len(text) + text.count("'") > _LONGEST_TEXT:  # A quote is stored as two quotes.
        text = text[:-1]
    return text


def _time_cards(metadata: Metadata) -> Iterator[Card]:
    utc, local = moment_of(metadata)
    with suppress(OverflowError):  # A damaged timestamp can lie beyond the year 9999.
        if utc is not None:
            yield "DATE-OBS", iso_time(utc), "UTC"
        elif local is not None:
            yield "DATE-OBS", iso_time(local), "camera's clock; its zone is not known"
        if local is not None:
            yield "DATE-LOC", iso_time(local), "local time"


def _observation_cards(metadata: Metadata) -> Iterator[Card]:
    yield from _time_cards(metadata)
    for key, text in text_of(metadata).items():
        if text:
            yield TEXT_KEYWORDS[key], _ascii(text), ""
    for keyword, tag, comment in _FROM_EXIF:
        if number := exif_number(metadata, tag):
            yield keyword, round(number) if tag == ExifTag.ISO else number, comment


def describing_cards(picture: Picture, software: str) -> list[Card]:
    """Returns the cards for the provenance tag, merged frames, colour space and pattern.

    Cards about the exposure are added too, unless the input has a FITS header of its own.
    """
    cards: list[Card] = [("DEMOSAIC", software, "")]
    if picture.metadata.merged_frames:
        cards.append(("NCOMBINE", picture.metadata.merged_frames, "number of frames that were merged"))
    if picture.space:
        cards.append(("COLORSPC", picture.space.name, "colour space"))
        cards.append(("TRANSFER", picture.space.transfer.name, "transfer function from light to these values"))
    if picture.pattern:
        down, across = picture.pattern.period
        is_plain = down == across and picture.pattern.is_rgb
        cards.append(("BAYERPAT", "".join(picture.pattern.rows) if is_plain else str(picture.pattern), ""))
        cards += [("XBAYROFF", 0, ""), ("YBAYROFF", 0, "")]
    if picture.metadata.fits_header is None:
        cards += [("ROWORDER", "TOP-DOWN", ""), *_observation_cards(picture.metadata)]
    return cards


def _factor(keyword: str, down: float, across: float) -> float:
    """Returns the factor for a card's value, for pixels that are `down` times as tall and `across` times as wide."""
    if _PER_COLUMN.fullmatch(keyword):
        return across
    if _PER_ROW.fullmatch(keyword):
        return down
    if term := _CROSS_TERM.fullmatch(keyword):
        return down / across if term[1] else across / down
    if term := _DISTORTION_TERM.fullmatch(keyword):
        return across ** int(term[2]) * down ** int(term[3]) / (across if term[1] == "A" else down)
    return 1


def _moved_to_output(card: fits.Card, picture: Picture) -> fits.Card:
    """Adjusts a card's sky coordinates for cropping, binning and shrinking.

    Rows keep their stored order, so flips do not matter.
    """
    if not isinstance(card.value, int | float):
        return card
    geometry = picture.geometry
    value = card.value * _factor(card.keyword, *geometry.scale)
    if match := _REFERENCE_PIXEL.fullmatch(card.keyword):
        axis = 1 if match[1] == "1" else 0
        value -= geometry.position(*geometry.area[:2])[axis]
        value = (value - 0.5) / geometry.scale[axis] + 0.5 if geometry.is_resampled else value
    elif isinstance(card.value, int) and value == round(value):
        value = round(value)
    # The comment is cut to the 47 characters that fit after a number.
    return card if value == card.value else fits.Card(card.keyword, value, card.comment[:47])


def _carried_images(picture: Picture, replaced: set[str]) -> Iterator[str]:
    header = picture.metadata.fits_header
    for card in () if header is None else map(copy, header.cards):
        # A card that cannot be repaired is dropped, so that the picture is still written.
        with suppress(fits.VerifyError, ValueError):
            card.verify("silentfix")
            if card.keyword not in replaced and not _NO_LONGER_TRUE.fullmatch(card.keyword):
                yield _moved_to_output(card, picture).image


def header_bytes(picture: Picture, cards: list[Card]) -> bytes:
    """Returns the header: the given cards, then the cards that are carried over from the input, then END."""
    images = [fits.Card(*card).image for card in cards]
    images += _carried_images(picture, replaced={keyword for keyword, _, _ in cards})
    return "".join([*images, "END".ljust(80)]).encode("ascii", errors="replace")
