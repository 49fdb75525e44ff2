"""The figures that a comparison can show, and the names that `--metrics` takes for them."""

from collections.abc import Callable
from dataclasses import dataclass

from demosaic.core.errors import unknown
from demosaic.evaluate.metrics import JUST_NOTICEABLE, Score


@dataclass(frozen=True)
class Column:
    """`measure` takes a score and the seconds that the result took."""

    key: str
    title: str
    measure: Callable[[Score, float], float]
    higher_is_better: bool = False
    decimals: int = 2


def _per_channel(key: str, unit: str, higher_is_better: bool) -> list[Column]:
    def column(channel: int, name: str) -> Column:
        title = f"{key.upper()} of {name}{unit}"
        return Column(f"{key}_{name[0]}", title, lambda score, _: getattr(score, key)[channel], higher_is_better)

    return [column(channel, name) for channel, name in enumerate(("red", "green", "blue"))]


CPSNR = Column("cpsnr", "CPSNR (dB)", lambda score, _: score.cpsnr, higher_is_better=True)
SECONDS = Column("seconds", "CPU time (s)", lambda _, seconds: seconds, decimals=3)
MSE = _per_channel("mse", "", higher_is_better=False)
METRICS = {
    "cpsnr": [CPSNR],
    "psnr": _per_channel("psnr", " (dB)", higher_is_better=True),
    "mse": MSE,
    "ssim": [Column("ssim", "SSIM", lambda score, _: score.ssim, higher_is_better=True, decimals=4)],
    "delta-e": [
        Column("delta_e", "Mean delta E", lambda score, _: score.delta_e),
        Column(
            "noticeable",
            f"Share of pixels with delta E above {JUST_NOTICEABLE}",
            lambda score, _: score.noticeable,
            decimals=4,
        ),
    ],
    "edge-rmsd": [Column("edge_rmsd", "RMSD on edges", lambda score, _: score.edge_rmsd)],
    "time": [SECONDS],
}


def from_names(text: str) -> list[Column]:
    columns = []
    for name in text.lower().replace("_", "-").replace(" ", "").split(","):
        if name != "all" and name not in METRICS:
            raise unknown("metric", name, [*METRICS, "all"])
        columns += [column for key, group in METRICS.items() if name in (key, "all") for column in group]
    return list(dict.fromkeys(columns))
