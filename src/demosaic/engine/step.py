"""The two kinds of step that a pipeline is made of: those in the plane language, and those on arrays."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from numpy.typing import NDArray

from demosaic.core.geometry import Orientation, Region

MOSAIC, RGB = 1, 3


class Step:
    """A frozen dataclass of the numbers that it works with. Equal steps share their graph and machine code."""

    name: ClassVar[str]

    def apply(self, planes: Any) -> Any:
        """From a Grid (the mosaic) or an Rgb (the picture) to another, with white at 1. Its halo is worked out."""
        return planes

    @property
    def channels(self) -> int | None:
        """MOSAIC or RGB, if it gives another kind than it takes."""
        return None

    @property
    def period(self) -> tuple[int, int] | None:
        """The size of cell that it needs, if that is not the pattern's."""
        return None

    @property
    def ends_pass(self) -> bool:
        """Whether its result goes through memory, as it would crowd the steps after it out of the cache."""
        return False

    def area(self, area: Region) -> Region:
        """The part of its result that is the picture, given that part of its input."""
        return area

    def orientation(self, orientation: Orientation) -> Orientation:
        return orientation

    def describe(self) -> str:
        return self.name

    @property
    def method_name(self) -> str:
        """What reports call it, if it is the step that makes a picture of the mosaic."""
        return ""

    @property
    def weights(self) -> tuple[str, ...]:
        """The names of the networks that it runs."""
        return ()

    @property
    def facts(self) -> Mapping[str, Any]:
        """For `info`, as plain values."""
        return {}

    @property
    def locked(self) -> Mapping[str, Any]:
        """The options that would give another frame what this step measured or took from the file."""
        return {}


class ArrayStep(Step):
    """A step that the plane language cannot express, such as a change of geometry. It works on float32 arrays."""

    @property
    def takes_whole_picture(self) -> bool:
        """Then `transform` is called once for a frame, and its result is kept."""
        return False

    def for_frame(self, samples: NDArray, read: Callable[[Region], NDArray]) -> "ArrayStep":
        """The step that transforms one frame of many. It may look at the samples, and `read` any part of its input."""
        return self

    def source_region(self, region: Region) -> Region:
        """What a region of its result needs of its input. Either may overhang the frame, which is then padded."""
        raise NotImplementedError

    def transform(self, pixels: NDArray, source: Region, region: Region) -> NDArray:
        """From the input under `source` to the result under `region`, each as height x width x channels."""
        raise NotImplementedError
