"""Takes the frames of a burst one by one, and decides how much each of their samples counts."""

from collections import deque
from collections.abc import Iterator
from functools import lru_cache, partial, reduce
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.develop.merging import exposure as exposures
from demosaic.develop.merging.agreement import Comparer, Verdict
from demosaic.develop.merging.alignment import Aligner
from demosaic.develop.merging.exposure import SAME, Exposure
from demosaic.develop.merging.guide import BLOCK, Shot
from demosaic.develop.merging.maps import NO_FLOW, Flow, dilated
from demosaic.develop.merging.sums import Clipped, Sums, Weights
from demosaic.engine import tiles

# Exposures that differ by less than this factor count as equal.
SAME_EXPOSURE = 1.04
# For a measurement, the exposure that the files state is kept if the frames agree with it to within this share.
STATED_EXPOSURE_TOLERANCE = 0.1
# A frame is left out if less than this share of it agrees with the reference.
LEAST_AGREEMENT = 0.15
# The reference always keeps this much weight, so that no pixel is left without a sample.
LEAST_WEIGHT = 1e-3
# Two frames whose noise differs by less than this share of its measured variance are copies of one.
COPY = 0.005
# No more frames than this are aligned at once, since each needs memory.
MOST_AT_ONCE = 4
OTHER_SCENE, BLURRED = "it does not show the reference's scene", "it is too blurred"
DIFFERENT, BLOWN = "too little of it agrees with the reference", "it is overexposed"


class Candidate(NamedTuple):
    """A frame to be merged. `stated_gain` is its exposure over the reference's by their headers."""

    shot: Shot
    stated_gain: float


class Use(NamedTuple):
    """The use that was made of a frame.

    The scene lay `shift` samples down and across from its place in the reference, and was turned by `degrees`.
    `weight` is the mean weight of its samples, where 1 is that of the reference's. `left_out` says why it has none.
    """

    shift: tuple[float, float] = (0.0, 0.0)
    degrees: float = 0.0
    stops: float = 0.0
    weight: float = 0.0
    left_out: str | None = None


class _Aligned(NamedTuple):
    """A frame with its guide at the reference's place and exposure. The masks have the reference's blocks."""

    shot: Shot
    flow: Flow
    exposure: Exposure
    guide: NDArray
    is_inside: NDArray
    is_clipped: NDArray


def _moved_blocks(mask: NDArray, flow: Flow) -> tuple[NDArray, NDArray]:
    """Returns which of the reference's blocks lie inside another frame, and that frame's mask at those places."""
    rows, columns = (np.arange(length, dtype=np.float32) for length in mask.shape)
    down, across = flow.at(*(BLOCK * each + (BLOCK - 1) / 2 for each in (rows, columns)))
    y, x = np.rint(down / BLOCK + rows[:, None]).astype(np.intp), np.rint(across / BLOCK + columns).astype(np.intp)
    is_inside = (y >= 0) & (y < len(rows)) & (x >= 0) & (x < len(columns))
    return is_inside, mask.take(y * len(columns) + x, mode="clip") & is_inside


def _motion(flow: Flow, shape: tuple[int, ...]) -> tuple[tuple[float, float], float]:
    """Returns the median shift of a flow, and the angle by which it turns the frame clockwise."""
    rows, columns = (np.linspace(0, length - 1, 9) for length in shape)
    down, across = flow.at(rows, columns)
    sine, cosine = (np.median(np.diff(each)) for each in (down, across + columns))
    return (float(np.median(down)), float(np.median(across))), float(np.degrees(np.arctan2(sine, cosine)))


class Burst:
    """The merging of frames into the picture of `reference`.

    For a picture, what moved is taken from the reference. For a measurement, outliers are rejected from every frame.
    """

    def __init__(self, reference: Shot, sums: Sums, aligns: bool, rejects_outliers: bool) -> None:
        self._reference, self._aligns, self._rejects_outliers = reference, aligns, rejects_outliers
        self.sums, self._aligner = sums, lru_cache(maxsize=2)(partial(Aligner, reference))
        # These are the lowest and the highest gain so far, and the blocks whose sums hold clipped samples.
        self.shortest, self.longest, self._holds_clipped = 1.0, 1.0, reference.is_clipped
        self._noise_factors: list[float] = []

    def _aligned(self, candidate: Candidate | str) -> _Aligned | str:
        """Returns the aligned frame, or the reason to leave it out."""
        if isinstance(candidate, str):
            return candidate
        reference, frame, guess = self._reference, candidate.shot, candidate.stated_gain
        exposure = exposures.before_aligning(reference, frame, guess)
        # The ceiling is rounded to half a stop, so that frames of one exposure share an aligner.
        stops = round(2 * np.log2(exposure.gain)) / 2
        ceiling = reference.ceiling / max(2**stops, 1) if stops else np.inf
        if not (flow := self._aligner(ceiling).flow_of(frame, exposure) if self._aligns else NO_FLOW):
            return OTHER_SCENE
        guide, (is_inside, is_clipped) = frame.warped(flow), _moved_blocks(frame.is_clipped, flow)
        tolerance = STATED_EXPOSURE_TOLERANCE if self._rejects_outliers else 0
        exposure = exposures.after_aligning(
            reference, guide, ~is_inside | is_clipped | reference.is_clipped, guess, tolerance
        )
        return _Aligned(frame, flow, exposure, exposure.undone(guide), is_inside, is_clipped)

    def _judged(self, comparer: Comparer, frame: _Aligned | str) -> tuple[_Aligned, Verdict] | str:
        """Returns a frame with its verdict, or the reason to leave it out."""
        if isinstance(frame, str):
            return frame
        is_usable = frame.is_inside & ~dilated(frame.is_clipped | self._reference.is_clipped)
        verdict = comparer.verdict(frame.shot, frame.guide, frame.exposure.gain, frame.is_inside, is_usable)
        if frame.shot is self._reference:
            return frame, verdict
        if frame.is_clipped[frame.is_inside].all() and not self._reference.is_clipped.all():
            return BLOWN
        if verdict.is_blurred:
            return BLURRED
        if is_usable.any() and verdict.agreement[is_usable].mean() < LEAST_AGREEMENT:
            return DIFFERENT
        return frame, verdict

    def _add(self, frame: _Aligned, verdict: Verdict, steepness: NDArray) -> Use:
        gain, agreement, replaces = frame.exposure.gain, verdict.agreement, None
        if gain < 1 / SAME_EXPOSURE:
            # Where the reference has clipped, it cannot tell what moved. Any light that would have clipped it will do.
            light = frame.guide[::2, ::2][: len(agreement), : agreement.shape[1]]
            is_bright = dilated(self._reference.ceiling / 2 < reduce(np.maximum, light.T).T, reach=3)
            agreement = np.where(dilated(self._reference.is_clipped, reach=2), is_bright, agreement)
        if gain > self.shortest * SAME_EXPOSURE:
            agreement = agreement * ~frame.is_clipped
        elif gain < self.shortest / SAME_EXPOSURE:
            replaces, self.shortest = Clipped(self._holds_clipped, self._reference.ceiling / self.shortest), gain
            self._holds_clipped = np.where(frame.is_inside, frame.is_clipped, self._holds_clipped)
        else:
            self._holds_clipped = self._holds_clipped | frame.is_clipped
        self.longest = gain if gain > self.longest * SAME_EXPOSURE else self.longest
        weights = agreement * verdict.precision
        if frame.shot is self._reference:
            weights = np.maximum(weights, LEAST_WEIGHT)
        elif verdict.noise_factor > COPY:
            self._noise_factors.append(verdict.noise_factor)
        # In a noisier frame, the same error of position matters less.
        self.sums.add(
            frame.shot, frame.flow, frame.exposure, Weights(weights, steepness * weights.clip(max=1), replaces)
        )
        weight = float((weights * frame.is_inside).mean())
        return Use(*_motion(frame.flow, frame.shot.mosaic.shape), float(np.log2(gain)), weight)

    def _first_frames(self, candidates: Iterator[Candidate | str]) -> tuple[deque[_Aligned | str], Comparer]:
        """Returns the reference and any frames that had to be read for the comparer, and that comparer."""
        reference, everywhere = self._reference, np.ones_like(self._reference.is_clipped)
        guides = reference.guides[:1]
        frames = deque[_Aligned | str](
            [_Aligned(reference, NO_FLOW, SAME, guides[0], everywhere, reference.is_clipped)]
        )
        # The median of three frames shows no satellite, not even one that crossed the reference.
        while self._rejects_outliers and len(guides) < 3 and (candidate := next(candidates, None)):
            frames.append(frame := self._aligned(candidate))
            guides += [] if isinstance(frame, str) else [frame.guide]
        guide = np.median(guides, axis=0) if len(guides) == 3 else guides[0]
        return frames, Comparer(reference, guide, self._rejects_outliers)

    def add(self, candidates: Iterator[Candidate | str]) -> Iterator[Use]:
        """Adds the reference and then the candidates, and yields the use that was made of each.

        A text in the place of a candidate is the reason why that frame is left out.
        """
        first, comparer = self._first_frames(candidates)
        threads = min(self._reference.signal.threads, MOST_AT_ONCE)
        later = tiles.ordered_map(lambda each: self._judged(comparer, self._aligned(each)), candidates, threads)
        # The first frames are taken out of their queue, so that their memory is freed.
        for judged in chain((self._judged(comparer, first.popleft()) for _ in range(len(first))), later):
            yield Use(left_out=judged) if isinstance(judged, str) else self._add(*judged, comparer.steepness)

    @property
    def noise_factor(self) -> float:
        """The share of the measured noise variance that the differences between the frames bear out.

        Fine texture makes the noise of one frame look larger than it is, and motion does the same to a difference.
        """
        return min(float(np.median(self._noise_factors or [1])), 1)
