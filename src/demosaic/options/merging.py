"""The options that only `merge` has."""

from demosaic.options.declaration import Group, option
from demosaic.options.parsers import AUTO, one_of, whole


class Merging(Group, whole=True):
    heading = "Options"

    reference: int = option(
        whole(1), "The frame whose view and exposure the picture has. Default: 1.", default=1, metavar="N", common=True
    )
    align: str = option(
        one_of(AUTO, "none"),
        "Align the frames, or take them as they are, from a tripod.",
        default=AUTO,
        metavar="auto|none",
        common=True,
    )

    @property
    def aligns(self) -> bool:
        return self.align == AUTO
