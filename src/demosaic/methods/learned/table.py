"""The registry's rows for the learned methods, and the checksums of their weights."""

import os
import zlib
from functools import cache

from demosaic.methods.learned import WEIGHTS_FOLDER
from demosaic.methods.method import PASSES, Method

_OURS = "This project"
_LARGER_PATTERNS = "X-Trans", "quad Bayer"

LEARNED = (
    Method(
        "learned-large",
        "Goes on from learned with three wider blocks; the best picture",
        _OURS,
        34,
        (PASSES,),
        weights=("learned", "learned-large"),
    ),
    Method("learned", "A residual network with gates", _OURS, 20, (PASSES,), weights=("learned",)),
    Method("learned-small", "Two stages of learned, gated filters", _OURS, 8, (PASSES,), weights=("learned-small",)),
    Method(
        "learned-pattern",
        "A residual network that corrects any-pattern; the best picture from X-Trans and quad Bayer",
        _OURS,
        34,
        (PASSES,),
        families=_LARGER_PATTERNS,
        weights=("learned-pattern",),
    ),
)
# What the preset `best` runs, by `Pattern.family`.
BEST_BY_FAMILY = {"Bayer": "learned-large", **dict.fromkeys(_LARGER_PATTERNS, "learned-pattern")}


@cache
def _checksum(weights: str) -> str:
    with open(os.path.join(WEIGHTS_FOLDER, f"{weights}.npz"), "rb") as file:
        return f"{zlib.crc32(file.read()):08x}"


def weights_digest(method: Method) -> str:
    """Changes with the weights that a method runs. Empty for a classic."""
    return "".join(map(_checksum, method.weights))
