"""Turns the Stokes values of a polarisation sensor into what the user asked to see."""

from dataclasses import dataclass
from functools import partial, reduce

from demosaic.engine.step import Step
from demosaic.planes import Argument, Plane, Rgb, maximum, minimum

_SINE = 3**0.5 / 2


def _polarised_part(s1: Plane, s2: Plane) -> Plane:
    return (s1.square() + s2.square()).sqrt()


def _false_color(s0: Plane, s1: Plane, s2: Plane, dark: float) -> list[Plane]:
    """Shows twice the angle as a hue, to within 1.2 degrees. Red, green and blue stand for 0, 60 and 120 degrees."""
    towards = s1, s2 * _SINE - s1 * 0.5, s2 * -_SINE - s1 * 0.5
    most, least = reduce(maximum, towards), reduce(minimum, towards)
    degree = (_polarised_part(s1, s2) / s0.clip(Argument(dark))).clip(high=1)
    return [s0.clip(0) * 0.5 * (1 - degree * (most - each) / (most - least + 1e-12)) for each in towards]


_VIEWS = {
    "diffuse": lambda s0, s1, s2: [(s0 - _polarised_part(s1, s2)).clip(0) * 0.5] * 3,
    "stokes without signs": lambda s0, s1, s2: [s0 * 0.5, s1 * 0.5 + 0.5, s2 * 0.5 + 0.5],
}


@dataclass(frozen=True)
class PolarisationView(Step):
    name = "polarisation"
    view: str
    # The colours of a false-colour picture fade below this intensity.
    dark: float = 0.0

    def apply(self, stokes: Rgb) -> Rgb:
        return stokes.by_pixel(partial(_false_color, dark=self.dark) if self.view == "picture" else _VIEWS[self.view])

    def describe(self) -> str:
        return f"polarisation as {self.view}"
