"""The figures that a comparison can show, and the names that `--metrics` takes for them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from demosaic.core.errors import unknown
from demosaic.evaluate.metrics import JUST_NOTICEABLE, Score


@dataclass(frozen=True)
class Column:
    """`short` heads a narrow column. `measure` takes a score and the seconds that the result took."""

    key: str
    title: str
    short: str
    measure: Callable[[Score, float], float]
    higher_is_better: bool = False
    decimals: int = 2


def _column(key: str, title: str, short: str, **style: Any) -> Column:
    return Column(key, title, short, lambda score, _: getattr(score, key), **style)


def _per_channel(key: str, attribute: str, short: str, unit: str = "", **style: Any) -> list[Column]:
    def column(channel: int, name: str) -> Column:
        titles = f"{short} of {name}{unit}", f"{short} {name[0].upper()}"
        return Column(f"{key}_{name[0]}", *titles, lambda score, _: getattr(score, attribute)[channel], **style)

    return [column(channel, name) for channel, name in enumerate(("red", "green", "blue"))]


CPSNR = _column("cpsnr", "CPSNR (dB)", "CPSNR", higher_is_better=True)
SECONDS = Column("seconds", "CPU time (s)", "CPU s", lambda _, seconds: seconds, decimals=3)
MSE = _per_channel("mse", "mse", "MSE")
METRICS = {
    "cpsnr": [CPSNR],
    "psnr": _per_channel("psnr", "psnr", "PSNR", " (dB)", higher_is_better=True),
    "mse": MSE,
    "ssim": [_column("ssim", "SSIM", "SSIM", higher_is_better=True, decimals=4)],
    "delta-e": [
        _column("delta_e", "Mean delta E", "Delta E"),
        _column("noticeable", f"Share of pixels with delta E above {JUST_NOTICEABLE}", "Noticeable", decimals=4),
    ],
    "edge-rmsd": [
        _column("edge_rmsd", "RMSD on edges", "Edge RMSD"),
        *_per_channel("edge_rmsd", "edge_rmsd_by_channel", "Edge RMSD"),
    ],
    "zipper": [_column("zipper", "Share of pixels with a zipper", "Zipper", decimals=4)],
    "time": [SECONDS],
}


def from_names(text: str) -> list[Column]:
    """The columns for a list of metrics such as `cpsnr,ssim`."""
    columns = []
    for name in text.lower().replace("_", "-").replace(" ", "").split(","):
        if name != "all" and name not in METRICS:
            raise unknown("metric", name, [*METRICS, "all"])
        columns += [column for key, group in METRICS.items() if name in (key, "all") for column in group]
    return list(dict.fromkeys(columns))
