"""Finds a DNG's embedded preview."""

from contextlib import suppress

from numpy.typing import NDArray

from demosaic.core.errors import InputError
from demosaic.core.tiff_tags import Directory, Tag, TiffFile
from demosaic.read.preview import WANTED_SIDE, reduced_preview
from demosaic.read.tiff_layout import intact_directories, pieces_of

_REDUCED, _RGB, _YCBCR = 1, 2, 6
_MOST_PIXELS = 200_000_000


def _is_preview(directory: Directory) -> bool:
    return directory.integer(Tag.SUBFILE_TYPE) == _REDUCED and directory.integer(Tag.PHOTOMETRIC) in (_RGB, _YCBCR)


def _preference(directory: Directory) -> tuple[int, int]:
    """Returns a sort key that puts first the smallest preview that is large enough, or else the largest preview."""
    side = max(directory.integer(Tag.WIDTH), directory.integer(Tag.HEIGHT))
    return max(WANTED_SIDE - side, 0), side


def _stored(directory: Directory) -> bytes | NDArray:
    offsets, lengths = pieces_of(directory)
    is_one_jpeg = len(offsets) == 1 and not (Tag.JPEG_TABLES in directory or Tag.TILE_OFFSETS in directory)
    if is_one_jpeg and (data := directory.file.read(int(offsets[0]), int(lengths[0]))).startswith(b"\xff\xd8\xff"):
        return data
    from demosaic.read import tiff

    stream = directory.file.stream
    return tiff.samples_of(tiff.page_at(stream, directory.offset), stream, _MOST_PIXELS)


def read_preview(file: TiffFile) -> NDArray | None:
    with suppress(InputError):
        if previews := list(filter(_is_preview, intact_directories(file))):
            return reduced_preview(_stored(min(previews, key=_preference)))
    return None
