"""Guards a series against a white level that was judged from the values of only some of its frames."""

from typing import NamedTuple

from numpy.typing import NDArray

from demosaic.core.errors import InputError
from demosaic.core.frame import Frame
from demosaic.core.white import SIXTEEN_BITS, assumed_white
from demosaic.develop.plan import Plan
from demosaic.options import Options
from demosaic.read.sequence import needs_white
from demosaic.resolve.advice import is_blank, keeps_scale

# Samples are checked at this spacing in each direction. An odd spacing meets every site of a Bayer cell.
_STEP = 31


class AssumedWhite(NamedTuple):
    """A white level that nothing states, and on which the result's brightness depends.

    It `is_provisional` if the frame that it was judged from is blank.
    """

    level: float
    is_provisional: bool

    @classmethod
    def of(cls, frame: Frame, plan: Plan, options: Options) -> "AssumedWhite | None":
        """Returns None where white is stated, or where the result keeps the scale of the samples."""
        if not needs_white(frame, options) or keeps_scale(plan):
            return None
        return cls(plan.white, is_blank(frame, plan, options))

    def serves(self, samples: NDArray) -> bool:
        """Whether a later frame fits this white. If it does not, and it is too late to choose another, this raises."""
        if assumed_white(samples[..., ::_STEP, ::_STEP]) <= self.level:
            return True
        if (needed := assumed_white(samples)) > self.level and not self.is_provisional:
            raise InputError(
                f"a frame needs a white of {needed:.0f}, but {self.level:.0f} was taken for those before it; "
                "give --white or --bits"
            )
        return needed <= self.level

    def check_is_usual(self) -> None:
        """Refuses a white that the other files of a batch would not get, unless they happened to be as bright."""
        if self.level not in (1, SIXTEEN_BITS):
            raise InputError(
                f"states no white level, and one that followed its brightest samples ({self.level:.0f}) would differ "
                "from file to file; give --white or --bits, or --lock to find one for all"
            )
