"""The registry's rows for the learned methods, and the checksums of their weights."""

import os
import zlib
from functools import cache

from demosaic.methods.learned import WEIGHTS_FOLDER
from demosaic.methods.method import PASSES, Method

_OURS = "This project"

LEARNED = (
    Method("learned", "A residual network with gates; the best picture", _OURS, 20, (PASSES,), weights=("learned",)),
    Method("learned-small", "Two stages of learned, gated filters", _OURS, 8, (PASSES,), weights=("learned-small",)),
)
# What the preset `best` runs, by `Pattern.family`.
BEST_BY_FAMILY = {"Bayer": "learned"}


@cache
def _checksum(weights: str) -> str:
    with open(os.path.join(WEIGHTS_FOLDER, f"{weights}.npz"), "rb") as file:
        return f"{zlib.crc32(file.read()):08x}"


def weights_digest(method: Method) -> str:
    """Changes with the weights that a method runs. Empty for a classic."""
    return "".join(map(_checksum, method.weights))


def denoiser_digest() -> str:
    return "".join(map(_checksum, ("denoise", "denoise-pattern")))
