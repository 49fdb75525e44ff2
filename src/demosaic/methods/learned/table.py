"""The registry's rows for the learned methods, and the checksums of their weights."""

import os
import zlib
from collections.abc import Iterable
from functools import cache

from demosaic.methods.learned import WEIGHTS_FOLDER
from demosaic.methods.method import PASSES, Method

_OURS = "This project"
_LARGER_PATTERNS = "X-Trans", "quad Bayer"

LEARNED = (
    Method(
        "learned-large",
        "Goes on from learned with wider blocks at two scales; the best picture",
        _OURS,
        104,
        (PASSES,),
        weights=("learned", "learned-large"),
        period=(8, 8),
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
# This method cannot be chosen by name, because its picture is right only after it has been shrunk.
FOR_SHRINKING = Method("learned-shrunk", "A narrower learned-small", _OURS, 8, weights=("learned-shrunk",))
# The method that the preset `best` runs, by `Pattern.family`.
BEST_BY_FAMILY = {"Bayer": "learned-large", **dict.fromkeys(_LARGER_PATTERNS, "learned-pattern")}
# The denoising network for Bayer mosaics, by preset. These networks also demosaic.
DENOISERS = {"fast": "denoise-small", "balanced": "denoise", "best": "denoise-large"}
PATTERN_DENOISER, MERGER = "denoise-pattern", "merge"


def denoiser_for(preset: str | None, family: str) -> str:
    """Returns the name of a denoiser's weights. A method that is not a preset gets the denoiser of `balanced`."""
    return DENOISERS[preset or "balanced"] if family == "Bayer" else PATTERN_DENOISER


@cache
def weights_checksum(name: str) -> str:
    with open(os.path.join(WEIGHTS_FOLDER, f"{name}.npz"), "rb") as file:
        return f"{zlib.crc32(file.read()):08x}"


def weights_digest(names: Iterable[str]) -> str:
    return "".join(map(weights_checksum, names))
