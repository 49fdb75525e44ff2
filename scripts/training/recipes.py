"""What is trained, on what, and for how long."""

from collections.abc import Callable
from dataclasses import dataclass

import torch
from lessons import any_pattern, clean_loss, denoise, noisy_loss
from networks.denoiser import Denoiser
from networks.layers import bayer_planes
from networks.patterns import LAYOUTS, Patterns
from networks.residual import Residual
from networks.small import Small

FAMILIES = list(LAYOUTS)


@dataclass(frozen=True)
class Recipe:
    build: Callable
    loss: Callable  # of the network, the crops and the step's number
    run: Callable  # of the network and true pictures: every result that it has for their mosaics
    steps: int
    rate: float
    starts_from: str | None = None
    # The rate holds, and then falls to zero over this share of the steps. Until it falls, a run can be lengthened.
    falling_share: float = 0.6


def _bayer(network, truth):
    return network(bayer_planes(truth))


def _patterns(network, truth, families=FAMILIES):
    return [network(any_pattern(truth, family), family)[0] for family in families]


def _patterns_loss(network, crops, step):
    return clean_loss(lambda truth: _patterns(network, truth, [FAMILIES[step % 2]]), crops, 11, 72, 6)


def _denoised(network, truth, family=None):
    variance = torch.full((1, 3, 1, 1), (10 / 255) ** 2)
    noise = torch.randn(truth.shape, generator=torch.Generator().manual_seed(0))
    return denoise(network, truth + variance.sqrt() * noise, 0 * variance, variance, 0, family)


def _denoiser(*shape, **schedule):
    return Recipe(
        lambda: Denoiser(*shape),
        lambda network, crops, _: noisy_loss(network, crops, 10, 72),
        lambda network, truth: [_denoised(network, truth)],
        **schedule,
    )


RECIPES = {
    "learned-small": Recipe(
        Small,
        lambda network, crops, _: clean_loss(lambda truth: _bayer(network, truth), crops, 16, 64, 6),
        _bayer,
        steps=30_000,
        rate=8e-3,
    ),
    "learned": Recipe(
        Residual,
        lambda network, crops, _: clean_loss(lambda truth: _bayer(network, truth), crops, 13, 64, 4, (0.3, 0.7)),
        _bayer,
        steps=42_000,
        rate=2e-3,
        falling_share=0.5,
    ),
    "learned-pattern": Recipe(Patterns, _patterns_loss, _patterns, steps=11_000, rate=2.5e-3),
    "denoise-large": _denoiser((32, 48, 64), (1, 1, 1), (2, 1), steps=28_000, rate=2.5e-3),
    "denoise": _denoiser((24, 48, 64), (1, 1, 1), (1, 1), steps=34_000, rate=2e-3, starts_from="denoise-large"),
    "denoise-small": _denoiser((16, 24, 32), (0, 1, 2), (1, 1), steps=90_000, rate=2.5e-3, starts_from="denoise"),
    "denoise-pattern": Recipe(
        lambda: Denoiser((32, 48, 64), (1, 1, 1), (2, 1), bayer=False),
        lambda network, crops, step: noisy_loss(network, crops, 10, 72, FAMILIES[step % 2]),
        lambda network, truth: [_denoised(network, truth, family) for family in FAMILIES],
        steps=16_000,
        rate=2e-3,
        starts_from="denoise-large",
    ),
}
