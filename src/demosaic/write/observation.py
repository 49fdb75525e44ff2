"""Finds the time, exposure and equipment of a frame in its EXIF, FITS header or SER header."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from demosaic.core.frame import Metadata
from demosaic.core.tiff_tags import ExifTag, Tag

# The FITS keyword for each text field of a SER header.
TEXT_KEYWORDS = {"observer": "OBSERVER", "instrument": "INSTRUME", "telescope": "TELESCOP"}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Moment(NamedTuple):
    """A time in nanoseconds since 1970, in UTC and by the local clock. Either is None if it is not known."""

    utc: int | None = None
    local: int | None = None


def _nanoseconds(time: datetime) -> int:
    """Converts a time to nanoseconds since 1970. A time with no zone is treated as UTC."""
    return (time.replace(tzinfo=time.tzinfo or UTC) - _EPOCH) // timedelta(microseconds=1) * 1000


def iso_time(nanoseconds: int) -> str:
    """Formats a time as in 2024-07-16T09:28:07.514, with no more decimals than it needs."""
    seconds, fraction = divmod(nanoseconds, 10**9)
    whole = (_EPOCH + timedelta(seconds=seconds)).replace(tzinfo=None).isoformat()
    return whole + f".{fraction:09d}".rstrip("0").rstrip(".")


def exif_text(metadata: Metadata, tag: int, directory: str = "exif") -> str:
    field = metadata.exif.get(directory, {}).get(tag)
    return field.text if field else ""


def exif_number(metadata: Metadata, tag: int) -> float | None:
    """Returns a tag's first number, or None if it is absent or is the zero that cameras write for an unknown value."""
    field = metadata.exif.get("exif", {}).get(tag)
    number = float(next(iter(field.numbers), 0)) if field else 0
    return number if number > 0 else None


def _exif_moment(metadata: Metadata) -> Moment:
    """Returns the time in the EXIF, which gives the camera's local clock and only sometimes its offset from UTC."""
    text = exif_text(metadata, ExifTag.DATE_TIME_ORIGINAL) or exif_text(metadata, Tag.DATE_TIME, "main")
    try:
        local = _nanoseconds(datetime.fromisoformat(re.sub(r"^(\d{4}):(\d\d):", r"\1-\2-", text[:19])))
    except ValueError:
        return Moment()
    if re.fullmatch("[0-9]+", fraction := exif_text(metadata, ExifTag.SUBSECONDS_ORIGINAL)):
        local += int(fraction[:9].ljust(9, "0"))
    if zone := re.fullmatch(r"([+-])([01][0-9]):([0-5][0-9])", exif_text(metadata, ExifTag.OFFSET_TIME_ORIGINAL)):
        minutes = (60 * int(zone[2]) + int(zone[3])) * (-1 if zone[1] == "-" else 1)
        return Moment(local - minutes * 60 * 10**9, local)
    return Moment(None, local)


def _fits_text(metadata: Metadata, keyword: str) -> str:
    if metadata.fits_header is None:
        return ""
    from demosaic.core.astropy_fits import fits

    with suppress(fits.VerifyError):
        return str(metadata.fits_header.get(keyword) or "").strip()
    return ""


def moment_of(metadata: Metadata) -> Moment:
    """Returns the time at which the frame was taken."""
    if metadata.timestamp is not None:
        if metadata.recording_start is None or metadata.recording_start_local is None:
            return Moment(metadata.timestamp)
        return Moment(
            metadata.timestamp, metadata.timestamp + metadata.recording_start_local - metadata.recording_start
        )
    with suppress(ValueError):
        return Moment(_nanoseconds(datetime.fromisoformat(_fits_text(metadata, "DATE-OBS"))))
    return _exif_moment(metadata)


def clock_time(metadata: Metadata) -> datetime | None:
    """Returns the time that the camera's clock showed, or the time in UTC if only that is known."""
    utc, local = moment_of(metadata)
    nanoseconds = utc if local is None else local
    with suppress(OverflowError):
        return None if nanoseconds is None else _EPOCH + timedelta(microseconds=nanoseconds // 1000)
    return None


def iso_speed(metadata: Metadata) -> int | None:
    """Returns the ISO speed. EXIF's usual tag ends at 65535, and a higher speed stands in one of the later tags."""
    speed = exif_number(metadata, ExifTag.ISO)
    if speed in (None, 2**16 - 1):
        later = ExifTag.RECOMMENDED_EXPOSURE_INDEX, ExifTag.STANDARD_OUTPUT_SENSITIVITY, ExifTag.ISO_SPEED
        speed = next(filter(None, (exif_number(metadata, tag) for tag in later)), speed)
    in_fits = re.match("[1-9][0-9]*", _fits_text(metadata, "ISOSPEED") or _fits_text(metadata, "ISO"))
    return round(speed) if speed else int(in_fits[0]) if in_fits else None


def camera_name(metadata: Metadata) -> str:
    """Returns the make and the model, without repeating the make if the model already begins with it."""
    make, model = (exif_text(metadata, tag, "main") for tag in (Tag.MAKE, Tag.MODEL))
    return model if model.lower().startswith(make.lower().partition(" ")[0]) else f"{make} {model}".strip()


def text_of(metadata: Metadata) -> dict[str, str]:
    """Returns the observer, the instrument and the telescope. Each is empty if it is not known."""
    from_exif = {
        "observer": exif_text(metadata, Tag.ARTIST, "main"),
        "instrument": camera_name(metadata),
        "telescope": exif_text(metadata, ExifTag.LENS_MODEL),
    }
    return {
        key: metadata.text.get(key) or _fits_text(metadata, keyword) or from_exif[key]
        for key, keyword in TEXT_KEYWORDS.items()
    }
