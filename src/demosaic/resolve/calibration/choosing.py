"""Chooses, among darks that were taken with several settings, those that suit a frame."""

from collections.abc import Sequence

from demosaic.core.errors import InputError, warn
from demosaic.resolve.calibration.settings import EXPOSURE, TEMPERATURE, Settings, differences

FORCING = "--force-calibration uses it as it is"
# A dark is still of use if its exposure is off by less than this share, or by less than this many seconds.
_NEAR_SHARE, _NEAR_SECONDS = 0.1, 1.0
_MOST_LISTED = 4


def are_alike(first: Settings, second: Settings) -> bool:
    """Whether two darks belong in one master."""
    return first.keys() == second.keys() and not differences(first, second)


def _exposure_gap(dark: Settings, light: Settings) -> float:
    return abs(dark[EXPOSURE] - light[EXPOSURE]) if EXPOSURE in dark and EXPOSURE in light else 0.0


def _is_usable(dark: Settings, light: Settings) -> bool:
    """Whether a dark may be used. Its set temperature may differ, since a cooler may not have reached it anyway."""
    decisive = {name: value for name, value in dark.items() if name not in (EXPOSURE, TEMPERATURE)}
    is_near = _exposure_gap(dark, light) <= max(_NEAR_SHARE * light.get(EXPOSURE, 0), _NEAR_SECONDS)
    return is_near and not differences(decisive, light)


def _misfit(dark: Settings, light: Settings) -> tuple[int, int, float]:
    """Returns a key that is least for the best dark: differing settings, unstated ones, and the error in exposure."""
    return len(differences(dark, light)), len(light.keys() - dark.keys()), _exposure_gap(dark, light)


def _listed(values: Sequence[str]) -> str:
    distinct = list(dict.fromkeys(values))
    return " or ".join(distinct[:_MOST_LISTED]) + (" or others" if len(distinct) > _MOST_LISTED else "")


def choose(kinds: Sequence[Settings], light: Settings) -> int:
    """Returns the index of the kind of dark that suits a frame. Raises if none does, or if several do equally."""
    usable = [dark for dark in kinds if _is_usable(dark, light)]
    if not usable:
        darks, lights = zip(*(pair for dark in kinds for pair in differences(dark, light)), strict=True)
        raise InputError(f"the dark has {_listed(darks)}, and this frame has {_listed(lights)}; {FORCING}")
    best = min(usable, key=lambda dark: _misfit(dark, light))
    for rival in (dark for dark in usable if _misfit(dark, light) == _misfit(best, light)):
        unstated = {name: value for name, value in best.items() if name not in light}
        for one, other in differences(unstated, rival):
            raise InputError(
                f"some darks have {one} and others {other}, and this frame does not state its own; "
                "give only those that match, or --force-calibration to combine them all"
            )
    for darks_value, lights_value in differences(best, light):
        warn(f"the dark has {darks_value}, and this frame has {lights_value}")
    return kinds.index(best)
