"""Guesses a headerless dump's layout from its bytes: first the row stride, then the packing, width and height."""

from dataclasses import dataclass, replace
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.pixel_formats import GIGE, PISP, PLAIN, PixelFormat
from demosaic.options import Options
from demosaic.read.dump.rows import Cost, Rows, samples_in
from demosaic.read.dump.stride import FEWEST_ROWS, SHORTEST_ROW, likely_strides
from demosaic.read.streams import read_at, size_of

_NAMES = "u8 u16le u16be raw10 raw12 raw14 10p 12p 14p 12Packed pisp_comp1 u24le u32le"
_FORMATS = [PixelFormat.parse(name) for name in _NAMES.split()]
_BYTES, _LITTLE, _BIG = _FORMATS[:3]
# The `Cost.saving`, in bits per sample, that is needed to see a picture at all, and to be sure of it.
_LEAST_SAVING, _SURE_SAVING = 0.15, 0.4
# How many more bits another format or stride must cost to be ruled out.
_FORMAT_MARGIN, _STRIDE_MARGIN = 0.08, 0.15
# The largest `Cost.vertical_excess`, in bits, at which the stride counts as certain.
_SURE_EXCESS = 0.8
# An edge counts as a seam between rows or frames if it is this many times as strong as the edges near it.
_SEAM_THRESHOLD = 3.0
_ROUND_WIDTH = 64
_PIECE, _MOST_PIECES = 2**22, 32


@dataclass(frozen=True)
class LayoutGuess:
    """The layout that a dump's bytes suggest."""

    width: int
    height: int
    pixel_format: PixelFormat
    stride: int
    offset: int
    frame_count: int
    # The reasons why the guess may be wrong. There are none if it is certain.
    uncertainties: tuple[str, ...]

    @property
    def is_padded(self) -> bool:
        return self.stride != self.pixel_format.bytes_for(self.width)

    def __str__(self) -> str:
        """Returns the command-line options that describe this layout."""
        text = f"--size {self.width}x{self.height} --pixel-format {self.pixel_format}"
        return text + f" --stride {self.stride}" * self.is_padded + f" --offset {self.offset}" * bool(self.offset)

    def applied_to(self, options: Options) -> Options:
        size, stride = (self.width, self.height), self.stride if self.is_padded else None
        return replace(options, size=size, pixel_format=self.pixel_format, stride=stride, offset=self.offset)


class _Candidate(NamedTuple):
    """One candidate for a dump's rows, with the pixel format that fits them best and any close runner-up."""

    rows: Rows
    pixel_format: PixelFormat
    cost: Cost
    rival: PixelFormat | None
    # The offset at which the dump begins. The rows may begin later, after a header.
    first_byte: int = 0

    @classmethod
    def of(cls, stream: BinaryIO, start: int, stride: int, formats: list[PixelFormat], count: int) -> "_Candidate":
        """Tries each format on rows from `count` places in the frame, and returns the best candidate."""
        rows = Rows(stream, start, stride, (size_of(stream) - start) // stride)
        # The right-hand part of each row may be padding, so it is left out.
        triples = rows.triples(count, min(stride * 5 // 8, 2048))
        costs = {each: Cost.of(triples, each) for each in formats}
        best, *others = sorted(formats, key=lambda each: costs[each].per_byte)
        words = triples[..., : triples.shape[-1] // 2 * 2].reshape(-1, 2)
        # 8-bit data in 16-bit words is equally smooth in both byte orders. The order that fills the range is chosen.
        if {best, *others[:1]} == {_LITTLE, _BIG}:
            if (words[:, 0] == words[:, 1]).all() or not words[:, 0].any():
                return cls(rows, _LITTLE, costs[_LITTLE], None)
            if not words[:, 1].any():
                return cls(rows, _BIG, costs[_BIG], _LITTLE)
        is_close = others and costs[others[0]].per_byte < costs[best].per_byte + _FORMAT_MARGIN
        return cls(rows, best, costs[best], others[0] if is_close else None)

    @property
    def penalty(self) -> float:
        """A score that is lowest for the right stride, where vertical neighbours are as alike as horizontal ones."""
        is_left_over = (size_of(self.rows.stream) - self.first_byte) % self.rows.stride
        is_endless_repeat = self.cost.is_repeat and self.rows.height > 2 * self.rows.stride
        return self.cost.per_byte + self.cost.vertical_excess + 0.7 * bool(is_left_over) + 3 * is_endless_repeat

    def is_part_of(self, other: "_Candidate") -> bool:
        """Returns whether each row of `other` is only several of this candidate's rows, side by side."""
        parts, left_over = divmod(other.rows.stride, self.rows.stride)
        leeway = 0.5 if self.pixel_format == other.pixel_format else 0
        is_as_good = self.cost.saving > 0.7 * other.cost.saving and not self.cost.is_repeat
        return parts > 1 and not left_over and is_as_good and self.cost.per_byte < other.cost.per_byte + leeway


def _width(samples: NDArray, data: NDArray, pixel_format: PixelFormat) -> tuple[int, bool]:
    """Returns the number of columns before any row padding, and whether that number is certain.

    `data` comes from `Rows.triples`, and `samples` is the same data unpacked. Padding is either constant or random.
    """
    steps, standard_deviations = np.abs(samples[2] - samples[0]).mean(axis=0), samples[0].std(axis=0)
    width = len(steps)
    is_constant = np.ptp(samples, axis=(0, 1)) == 0
    bits = 9 if pixel_format.packing == PISP else min(pixel_format.bits, 16)
    is_noise = (steps > 0.2 * 2**bits) & (steps > 0.8 * standard_deviations)
    is_picture = ~(is_constant | is_noise)
    # A single column does not count as picture, since it may be a fluke in random padding or be half padding.
    solid = np.flatnonzero(is_picture[1:] & is_picture[:-1])
    found = int(solid[-1]) + 2 if len(solid) else width
    if found == width:
        return width, True
    found += found % 2 and not is_noise[found]
    # Constant columns just before a round width are more likely the picture's own border than padding.
    rounded = found + -found % _ROUND_WIDTH
    if found < rounded <= min(found + 3, width) and is_constant[found]:
        return rounded, False
    padding = data[..., pixel_format.bytes_for(found) :]
    is_one_byte = padding.size and np.ptp(padding) == 0
    if found < width // 2 or not (is_one_byte or is_noise[found:].any() or width - found >= 4):
        return width, False
    # A black or clipped edge of the picture cannot be told from padding of the same value.
    fades_in = found < width and (samples[..., found - 2 : found] == samples[0, 0, found]).mean() > 0.5
    return found, not fades_in and bool(is_one_byte or is_noise[found:].any())


def _strongest_seam(samples: NDArray, is_padded: bool) -> float:
    """Returns the relative strength of the strongest vertical edge that could be the true end of the rows.

    Such a seam appears in `samples`, which is rows x columns, when the rows are cut at the wrong offset.
    """
    steps = np.median(np.abs(samples - np.roll(samples, 2, axis=1)), axis=0)
    # Many pictures have a line along their border, so the outer columns are left out.
    if len(inner := steps[8:-6]) < 16:
        return 0
    around = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(inner, 8, "reflect"), 17), axis=1)
    strengths = inner / (around + 0.02 * samples.std() + 1e-9)
    # Where a picture's right side meets its left side, the step is larger than at nearly any edge within it.
    could_end = np.arange(len(inner)) > len(inner) - 64 if is_padded else inner > 0.7 * steps[:2].max()
    return float(strengths.max(where=could_end, initial=0))


def _frame_count(rows: Rows, pixel_format: PixelFormat, width: int) -> tuple[int, bool]:
    """Returns how many frames are stacked in the rows, and whether that number is certain.

    The evidence is a horizontal seam between frames, and the similarity of successive frames.
    """

    def difference(upper: NDArray, distance: int) -> NDArray:
        pairs = samples_in(rows.read(np.stack([upper, upper + distance]), pixel_format.bytes_for(width)), pixel_format)
        return np.abs(pairs[1] - pairs[0]).mean(axis=-1)

    total = rows.height
    for height in (height for height in range(FEWEST_ROWS, min(total // 2, 2**14) + 1, 2) if total % height == 0):
        joints = np.unique(np.linspace(1, total // height - 1, 6).astype(int)) * height
        across = difference(joints - 1, 2)
        near = np.median(difference(np.add.outer(joints, [-7, -6, -5, 2, 3, 4]), 2), axis=1)
        spread = np.linspace(0, total - height - 1, 16).astype(int)
        are_alike = 2 * difference(spread, height).mean() < difference(spread, height // 4 * 2).mean()
        if (are_alike and (across > near).all()) or (across > _SEAM_THRESHOLD * near).all():
            return (total // height, True) if are_alike else (total // height if height >= 128 else 1, False)
    return 1, True


def _with_depth(candidate: _Candidate, data: NDArray) -> tuple[PixelFormat, bool]:
    """Returns the format with the lowest usual bit depth that holds the samples, and whether that depth is certain."""
    rows, found = candidate.rows, candidate.pixel_format
    if found.packing == GIGE:
        low_bits = np.bitwise_or.reduce(data[..., 1::3], axis=None)
        return found if low_bits & 0xCC or not low_bits else PixelFormat.parse("10Packed"), bool(low_bits)
    if found.packing != PLAIN or found.group != _LITTLE.group:
        return found, True
    count, largest = max(_PIECE // rows.stride, 1), 0
    for top in range(0, rows.height, max(count, rows.height // _MOST_PIECES)):
        piece = np.frombuffer(read_at(rows.stream, rows.start + top * rows.stride, count * rows.stride), np.uint8)
        piece = piece[: len(piece) // rows.stride * rows.stride].reshape(-1, rows.stride)
        largest = max(largest, int(piece[:, int(not found.big_endian) : data.shape[-1] : 2].max()))
    bits = next(bits for bits in (10, 12, 14, 16) if largest < 2 ** (bits - 8))
    return found if bits == 16 else PixelFormat.parse(f"u{bits}{'be' * found.big_endian}"), largest > 0


def _guess_from(candidate: _Candidate, depth_is_given: bool) -> tuple[LayoutGuess, float]:
    """Returns the layout for a candidate, and the strength of the strongest vertical seam in its picture."""
    rows, pixel_format, uncertainties = candidate.rows, candidate.pixel_format, []
    data = rows.triples(192, rows.stride)
    samples = samples_in(data, pixel_format)
    width, is_certain = _width(samples, data, pixel_format)
    seam = _strongest_seam(samples[0, :, :width], width < samples.shape[-1])
    if not is_certain or seam > _SEAM_THRESHOLD or width % 2:
        uncertainties.append("the rows may end elsewhere")
    if candidate.rival:
        uncertainties.append(f"the pixel format may be {candidate.rival}")
    elif candidate.cost.saving < _SURE_SAVING:
        uncertainties.append("the picture is very noisy")
    if not depth_is_given:
        pixel_format, is_certain = _with_depth(candidate, data[..., : pixel_format.bytes_for(width)])
        uncertainties += [] if is_certain else ["the samples do not show their depth"]
    height = rows.height + (pixel_format.bytes_for(width) == (size_of(rows.stream) - rows.start) % rows.stride)
    count, is_certain = _frame_count(rows, pixel_format, width) if height == rows.height else (1, True)
    if not is_certain or height // count % 2 or height // count > 3 * width:
        uncertainties.append("it may hold another number of frames, or rows that are no picture")
    return LayoutGuess(width, height // count, pixel_format, rows.stride, rows.start, count, tuple(uncertainties)), seam


def guess_layout(stream: BinaryIO, options: Options) -> LayoutGuess | None:
    """Returns the likeliest layout, or None if the bytes show no picture.

    A pixel format, stride, offset or byte order that is given in `options` is respected.
    """
    size = size_of(stream) - options.offset
    if size < FEWEST_ROWS * max(options.stride or 0, SHORTEST_ROW) or 0 < (options.stride or 0) < SHORTEST_ROW:
        return None
    unwanted = {"little": _BIG, "big": _LITTLE}.get(options.byte_order or "")
    formats = [options.pixel_format] if options.pixel_format else [each for each in _FORMATS if each != unwanted]

    def candidates(stride: int, count: int) -> list[_Candidate]:
        # Bytes that do not fill a row are either a trailer or a header, so both starting points are tried.
        starts = dict.fromkeys((options.offset, options.offset or size % stride))
        found = [
            _Candidate.of(stream, start, stride, formats, count)._replace(first_byte=options.offset) for start in starts
        ]
        return sorted(found, key=lambda candidate: candidate.cost.per_byte)

    strides = [options.stride] if options.stride else likely_strides(stream, options.offset, size)
    ranked = sorted((candidates(stride, 24)[0] for stride in strides), key=lambda candidate: candidate.penalty)
    ranked = [candidate for candidate in ranked if not any(each.is_part_of(candidate) for each in ranked)]
    finalists = [candidates(each.rows.stride, 96) for each in ranked[:3] if each.penalty < ranked[0].penalty + 1]
    finalists.sort(key=lambda found: found[0].penalty)
    if not finalists or finalists[0][0].cost.saving < _LEAST_SAVING:
        return None
    best = finalists[0][0]
    alike = (each for each in finalists[0] if each.cost.per_byte < best.cost.per_byte + 0.3)
    guess = min((_guess_from(each, bool(options.pixel_format)) for each in alike), key=lambda each: each[1])[0]
    uncertainties = guess.uncertainties
    if (
        any(found[0].penalty < best.penalty + _STRIDE_MARGIN for found in finalists[1:])
        or best.cost.vertical_excess > _SURE_EXCESS
    ):
        uncertainties += ("the rows may have another length",)
    if (left_over := size % guess.stride) and left_over != guess.pixel_format.bytes_for(guess.width):
        place = "header" if guess.offset > options.offset else "trailer"
        uncertainties += (f"{left_over} bytes fill no row, and are taken for a {place}",)
    return replace(guess, uncertainties=uncertainties)
