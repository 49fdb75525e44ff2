"""TIFF, one page for each picture. It becomes BigTIFF where 4 GiB may not be enough."""

from collections.abc import Iterable
from typing import BinaryIO

from demosaic.core.tiff_tags import BYTE, SHORT, UNDEFINED, Field, Fields, Tag, header, pack
from demosaic.engine.picture import Picture
from demosaic.write import pages, tiff_pixels
from demosaic.write.exif import RESOLUTION, exif_fields
from demosaic.write.icc import profile_of
from demosaic.write.storage import Storage

CLASSIC_LIMIT = 2**32
GREY, RGB = 1, 2
_ROOM_FOR_TAGS = 2**17
_DATA_ALIGNMENT = 16


def metadata_fields(picture: Picture, storage: Storage) -> dict[int, Field | Fields]:
    """Returns the provenance tag, EXIF and XMP as fields for a main directory."""
    fields = exif_fields(picture) | RESOLUTION
    fields[Tag.SOFTWARE] = Field.of_text(storage.software)
    if picture.metadata.xmp:
        fields[Tag.XMP] = Field(BYTE, picture.metadata.xmp)
    return fields


def pattern_fields(picture: Picture) -> dict[int, Field]:
    if picture.pattern is None or not picture.pattern.is_rgb:
        return {}
    return {
        Tag.CFA_PERIOD: Field.of(SHORT, picture.pattern.period),
        Tag.CFA_PATTERN: Field.of(BYTE, picture.pattern.colors),
    }


def _page_fields(picture: Picture, storage: Storage) -> Fields:
    fields = metadata_fields(picture, storage) | pattern_fields(picture)
    # A mosaic is marked as grey, so that every program opens it.
    fields[Tag.PHOTOMETRIC] = Field.of(SHORT, RGB if picture.shape[2] == 3 else GREY)
    if profile := profile_of(picture):
        fields[Tag.ICC_PROFILE] = Field(UNDEFINED, profile)
    return fields


def write_page(
    stream: BinaryIO, pixels: tiff_pixels.Pixels, fields: Fields, offset: int, last: bool, big: bool = False
) -> int:
    """Writes a directory at `offset` and its pixels after it. Returns the offset of the next page."""
    data_offset = offset + len(pack({**fields, **pixels.fields(0, big)}, offset, big=big))
    data_offset += -data_offset % _DATA_ALIGNMENT
    padding = bytes(pixels.nbytes % 2)
    end = data_offset + pixels.nbytes + len(padding)
    directory = pack({**fields, **pixels.fields(data_offset, big)}, offset, 0 if last else end, big)
    stream.write(directory.ljust(data_offset - offset, b"\0"))
    stream.writelines(pixels.data)
    stream.write(padding)
    return end


def write(stream: BinaryIO, pictures: Iterable[Picture], count: int, storage: Storage) -> None:
    offset, big = 0, False
    for number, picture in pages.with_checked_count(pictures, count):
        if number == 1:
            # Deflate can make noise slightly larger.
            most_bytes = picture.nbytes * (1.02 if storage.compress else 1) + len(picture.metadata.xmp)
            big = count * (most_bytes + _ROOM_FOR_TAGS) >= CLASSIC_LIMIT
            offset = stream.write(header(big))
        pixels = tiff_pixels.deflated_strips(picture) if storage.compress else tiff_pixels.plain(picture)
        offset = write_page(stream, pixels, _page_fields(picture, storage), offset, number == count, big)
