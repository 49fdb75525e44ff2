"""The two kinds of step that a pipeline is made of: those in the plane language, and those on arrays."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from numpy.typing import NDArray

from demosaic.core.geometry import Region

MOSAIC, RGB = 1, 3


class Step:
    """One piece of arithmetic on a picture. A subclass is a frozen dataclass of the numbers that it works with.

    Equal steps share their graph and machine code through a cache.
    """

    name: ClassVar[str]

    def apply(self, planes: Any) -> Any:
        """Takes a Grid (the mosaic) or an Rgb (the picture), with white at 1, and returns one. Halos are automatic."""
        return planes

    @property
    def arguments(self) -> tuple[float, ...] | None:
        """All the numbers that `apply` wraps in `Argument`, in order, if nothing else shapes its graph.

        A step whose numbers may change with every frame gives them here, which spares comparing its graphs.
        """
        return None

    @property
    def holds_arrays(self) -> bool:
        """Whether the step refers to a frame's arrays. It is then left out of the cache, which would keep them."""
        return False

    @property
    def channels(self) -> int | None:
        """MOSAIC or RGB, if the step returns another kind than it takes."""
        return None

    @property
    def period(self) -> tuple[int, int] | None:
        """The size of cell that the step needs, if that is not the pattern's."""
        return None

    @property
    def ends_pass(self) -> bool:
        """Whether the result is stored before the next step, because this one would crowd that out of the cache."""
        return False

    def describe(self) -> str:
        return self.name

    @property
    def method_name(self) -> str:
        """The name that reports give the step, if it is the one that turns the mosaic into a picture."""
        return ""

    @property
    def weights(self) -> tuple[str, ...]:
        """The names of the networks that the step runs."""
        return ()

    @property
    def facts(self) -> Mapping[str, Any]:
        """The values that `info` prints about the step."""
        return {}


class ArrayStep(Step):
    """A step that the plane language cannot express, such as a change of geometry. It works on float32 arrays."""

    # This says that the result's last bits depend on the region that is asked for.
    depends_on_tiling: ClassVar[bool] = False

    @property
    def takes_whole_picture(self) -> bool:
        """Whether `transform` is to be called just once for a frame, and its result kept."""
        return False

    def for_frame(self, samples: NDArray, read: Callable[[Region], NDArray]) -> "ArrayStep":
        """Returns the step for one frame of many. It may look at the samples, and `read` any part of its input."""
        return self

    def result(self, read: Callable[[Region], NDArray], region: Region) -> NDArray:
        """Returns the result under `region`. Most steps give `source_region` and `transform` instead."""
        source = self.source_region(region)
        return self.transform(read(source), source, region)

    def parts(self, region: Region) -> list[Region]:
        """Returns the pieces in which a region of the result is best made."""
        return [region]

    def source_region(self, region: Region) -> Region:
        """Returns the part of the input that a region of the result needs. What overhangs the frame is padded."""
        raise NotImplementedError

    def transform(self, pixels: NDArray, source: Region, region: Region) -> NDArray:
        """Returns the result under `region`, given the input under `source`. Each is height x width x channels."""
        raise NotImplementedError
