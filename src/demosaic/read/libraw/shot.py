"""Builds EXIF from LibRaw's findings, for formats without EXIF and for values that are only in maker notes."""

from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from demosaic.core.tiff_tags import ExifTag, Field, Tag
from demosaic.read.libraw.internals import Internals
from demosaic.read.metadata.exif import Exif, exif_field


def _texts(texts: dict[int, str | bytes]) -> dict[int, Field]:
    decoded = {tag: text.decode(errors="replace") if isinstance(text, bytes) else text for tag, text in texts.items()}
    return {tag: Field.of_text(text.strip()) for tag, text in decoded.items() if text.strip()}


def _lens(raw: Any, internals: Internals | None) -> dict[int, Field]:
    name, shortest, longest = raw.lens.model, raw.lens.min_focal, raw.lens.max_focal
    if internals:
        name = name or internals.makers_lens.Lens
        if not shortest:
            shortest, longest = internals.makers_lens.MinFocal, internals.makers_lens.MaxFocal
    fields = {}
    if 0 < shortest <= longest < 1e4:
        name = name or "-".join(dict.fromkeys(f"{round(length, 1):g}" for length in (shortest, longest))) + " mm"
        # The lens's apertures are unknown, which EXIF writes as 0/0.
        lengths = exif_field(ExifTag.LENS_SPECIFICATION, (shortest, longest))
        fields[ExifTag.LENS_SPECIFICATION] = lengths._replace(data=lengths.data + bytes(16))
    return fields | _texts({ExifTag.LENS_MODEL: name, ExifTag.LENS_MAKE: raw.lens.make})


def _exposure(raw: Any, counts_seconds: bool) -> dict[int, Field]:
    with suppress(ValueError, OverflowError, OSError):  # rawpy raises an error for an impossible date.
        shot = raw.other
        numbers = {
            ExifTag.ISO: shot.iso_speed,
            ExifTag.EXPOSURE_TIME: shot.shutter_speed,
            ExifTag.F_NUMBER: round(shot.aperture, 1),
            ExifTag.FOCAL_LENGTH: shot.focal_length,
        }
        fields = {tag: exif_field(tag, number) for tag, number in numbers.items() if 0 < number < 1e9}
        taken = datetime.fromtimestamp(shot.timestamp.timestamp(), UTC) if counts_seconds else shot.timestamp
        if taken.year > 1970:
            fields[ExifTag.DATE_TIME_ORIGINAL] = Field.of_text(f"{taken:%Y:%m:%d %H:%M:%S}")
        return fields
    return {}


def exif_from_libraw(raw: Any, internals: Internals | None, is_crw: bool) -> Exif:
    """Returns the camera, exposure and lens as EXIF fields.

    A CRW stores the camera's clock as seconds since 1970, which must not be converted to this computer's time zone.
    """
    names = {Tag.MAKE: internals.identity.make, Tag.MODEL: internals.identity.model} if internals else {}
    return {"main": _texts(names), "exif": _exposure(raw, is_crw) | _lens(raw, internals)}
