"""Takes the frames of a burst one by one, and decides how much each of their samples counts."""

from collections import deque
from collections.abc import Iterator
from functools import reduce
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.develop.merging.agreement import Comparer, Verdict
from demosaic.develop.merging.maps import Flow, dilated
from demosaic.develop.merging.registration import Registered, Registrar
from demosaic.develop.merging.shot import Shot
from demosaic.develop.merging.sums import Clipped, Sums, Weights
from demosaic.develop.signal import Signal
from demosaic.engine import tiles

# Exposures that differ by less than this factor count as equal.
SAME_EXPOSURE = 1.04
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
    """A frame to be merged, as `Shot` takes it. `stated_gain` is its exposure over the reference's by their headers."""

    signal: Signal
    saturation: float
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


def _motion(flow: Flow, shape: tuple[int, ...]) -> tuple[tuple[float, float], float]:
    """Returns the median shift of a flow, and the angle by which it turns the frame clockwise."""
    rows, columns = (np.linspace(0, length - 1, 9) for length in shape)
    down, across = flow.at(rows, columns)
    sine, cosine = (np.median(np.diff(each)) for each in (down, across + columns))
    return (float(np.median(down)), float(np.median(across))), float(np.degrees(np.arctan2(sine, cosine)))


class Burst:
    """The merging of frames into the picture of `reference`.

    For a picture, what moved is taken from the reference. For the sky, outliers are rejected from every frame.
    """

    def __init__(self, reference: Candidate, sums: Sums, aligns: bool, is_of_the_sky: bool) -> None:
        self._reference, self.sums = Shot(reference.signal, reference.saturation), sums
        self._registrar = Registrar(self._reference, aligns, is_of_the_sky)
        self._is_of_the_sky = is_of_the_sky
        # These are the lowest and the highest gain so far, and the blocks whose sums hold clipped samples.
        self.shortest, self.longest, self._holds_clipped = 1.0, 1.0, self._reference.is_clipped
        self.count = 0
        self._noise_factors: list[float] = []

    def _registered(self, frame: Registered | Candidate | str) -> Registered | str:
        if not isinstance(frame, Candidate):
            return frame
        return self._registrar.registered(Shot(frame.signal, frame.saturation), frame.stated_gain) or OTHER_SCENE

    def _fault_of(self, frame: Registered, verdict: Verdict, is_usable: NDArray) -> str | None:
        """Returns the reason to leave a frame out, if there is one."""
        clipped = np.count_nonzero(frame.is_clipped & ~self._reference.is_clipped)
        if clipped and frame.is_clipped[frame.is_inside].all():
            return BLOWN
        differs = is_usable.any() and verdict.agreement[is_usable].mean() < LEAST_AGREEMENT
        if not (differs or verdict.is_blurred):
            return None
        return BLOWN if clipped > np.count_nonzero(is_usable) else BLURRED if verdict.is_blurred else DIFFERENT

    def _with_clipping(self, frame: Registered, agreement: NDArray) -> tuple[NDArray, Clipped | None]:
        """Returns a frame's agreement without its clipped blocks, and the clipped samples that it replaces.

        The shortest exposure keeps its clipped samples, so that what is blown in every frame stays white.
        """
        gain, reference = frame.exposure.gain, self._reference
        if gain < 1 / SAME_EXPOSURE:
            # Where the reference has clipped, it cannot tell what moved. Any light that would have clipped it will do.
            light = frame.guide[::2, ::2][: len(agreement), : agreement.shape[1]]
            is_bright = dilated(reference.ceiling / 2 < reduce(np.maximum, light.T).T, reach=3)
            agreement = np.where(dilated(reference.is_clipped, reach=2), is_bright, agreement)
        if gain > self.longest * SAME_EXPOSURE:
            self.longest = gain
        if gain > self.shortest * SAME_EXPOSURE:
            return agreement * ~frame.is_clipped, None
        if gain >= self.shortest / SAME_EXPOSURE:
            self._holds_clipped = self._holds_clipped | frame.is_clipped
            return agreement, None
        replaced, self.shortest = Clipped(self._holds_clipped, reference.ceiling / self.shortest), gain
        self._holds_clipped = np.where(frame.is_inside, frame.is_clipped, self._holds_clipped)
        return agreement, replaced

    def _add(self, frame: Registered, comparer: Comparer) -> Use:
        is_reference = frame is self._registrar.of_reference
        is_usable = frame.is_inside & ~dilated(frame.is_clipped | self._reference.is_clipped)
        verdict = comparer.verdict(frame, is_usable)
        if not is_reference and (fault := self._fault_of(frame, verdict, is_usable)):
            return Use(left_out=fault)
        agreement, replaced = self._with_clipping(frame, verdict.agreement)
        weights = agreement * verdict.precision
        if is_reference:
            weights = np.maximum(weights, LEAST_WEIGHT)
        elif verdict.noise_factor > COPY:
            self._noise_factors.append(verdict.noise_factor)
        # In a noisier frame, the same error of position matters less.
        self.sums.add(frame, Weights(weights, comparer.steepness * weights.clip(max=1), replaced))
        self.count += 1
        weight = float((weights * frame.is_inside).mean())
        return Use(*_motion(frame.flow, frame.mosaic.shape), float(np.log2(frame.exposure.gain)), weight)

    def _comparer(self, frames: Iterator[Registered | str]) -> tuple[Comparer, deque[Registered | str]]:
        """Returns the comparer, and the frames that had to be taken for it."""
        taken, guides = deque[Registered | str](), []
        for frame in frames:
            taken.append(frame)
            guides += [] if isinstance(frame, str) else [frame.guide]
            if len(guides) == 3 or not self._is_of_the_sky:
                break
        # The median of three frames shows no satellite, not even one that crossed the reference.
        guide = np.median(guides, axis=0) if len(guides) == 3 else guides[0]
        return Comparer(self._reference, guide, self._is_of_the_sky), taken

    def add(self, candidates: Iterator[Candidate | str]) -> Iterator[Use]:
        """Adds the reference and then the candidates, and yields the use that was made of each.

        A text in the place of a candidate is the reason why that frame is left out.
        """
        threads = min(self._reference.signal.threads, MOST_AT_ONCE)
        frames = tiles.ordered_map(self._registered, chain([self._registrar.of_reference], candidates), threads)
        comparer, taken = self._comparer(frames)
        # The first frames are taken out of their queue, so that their memory is freed.
        for frame in chain((taken.popleft() for _ in range(len(taken))), frames):
            yield Use(left_out=frame) if isinstance(frame, str) else self._add(frame, comparer)

    @property
    def noise_factor(self) -> float:
        """The share of the measured noise variance that the differences between the frames bear out.

        Fine texture makes the noise of one frame look larger than it is, and motion does the same to a difference.
        """
        return min(float(np.median(self._noise_factors or [1])), 1)
