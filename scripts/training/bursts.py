"""Simulates a burst of each scene, and adds up its samples as `demosaic.develop.merging.sums` does.

Tensors of samples are crops x frames x rows x columns. Each pixel holds the frame's nearest sample.
"""

import torch
from camera import Sensors, recorded
from torch import nn

from demosaic.core.pattern import QUAD, RGGB, XTRANS, Pattern
from demosaic.develop.merging.agreement import STEEPEST, UNEXPLAINED_DETAIL, UNEXPLAINED_SLOPE

FRAMES = 8
# The share of the crops that gets each pattern. All repeat within PERIOD pixels.
PATTERNS = {
    RGGB: 0.8,
    XTRANS: 0.12,
    QUAD: 0.06,
    Pattern.parse("RGB/GBR/BRG"): 0.01,
    Pattern.from_colors(RGGB.colors.repeat(3, 0).repeat(3, 1)): 0.01,
}
PERIOD = 12
# These are the shares of the crops with one frame, with something that moved, with a bracket and with a long series.
SINGLE_SHARE, MOVED_SHARE, BRACKET_SHARE, LONG_SHARE = 0.17, 0.3, 0.15, 0.12
# A clipped sample of a longer exposure keeps this share of its weight.
CLIPPED_WEIGHT = 1e-4


def _reading(places, lobes):
    """Returns the Lanczos matrices that read a line at as many places as it has pixels."""
    distances = torch.arange(places.shape[-1], device=places.device) - places[..., None]
    weights = distances.sinc() * (distances / lobes).sinc() * (distances.abs() < lobes)
    return weights / weights.sum(-1, keepdim=True)


def _of_colors(values, colors):
    """Returns for each sample the value of its colour. `values` has red, green and blue."""
    red, green, blue = values
    return torch.where(colors == 0, red, torch.where(colors == 1, green, blue))


def _steepness(reference, scenes, sensors):
    """Returns the variance that a sample's squared offset adds, as a multiple of the noise's."""
    lines = torch.arange(reference.shape[-1], device=reference.device)

    def tent(shift):
        weights = (4 - ((lines + shift).clamp(2, len(lines) - 3)[:, None] - lines).abs()).clamp(min=0)
        return weights / weights.sum(1, keepdim=True)

    smooth, slope = tent(0), (tent(2) - tent(-2)) / 4
    energy, wide = (slope @ reference @ smooth.T) ** 2 + (smooth @ reference @ slope.T) ** 2, smooth @ smooth
    detail = (scenes - smooth @ scenes @ smooth.T).square().mean(1, keepdim=True)
    unexplained = wide @ (UNEXPLAINED_SLOPE * energy + UNEXPLAINED_DETAIL * detail) @ wide.T
    shot, read = ((each.sum(1, keepdim=True) + each[:, 1:2]) / 4 for each in (sensors.shot, sensors.read))
    return unexplained / (shot * (wide @ reference @ wide.T).clamp(min=0) + read + 1e-12)


def _shifts(draws, frames, count, side):
    """Returns how far each line of each frame has moved, as crops x frames x 2 axes x lines."""
    lines, each = torch.arange(side, device=draws.device) - side / 2, (count, FRAMES, 2, 1)
    by_hand = draws.uniform(0, PERIOD, *each) + 0.003 * draws.normal(*each) * lines
    tremor = draws.normal(*each) * draws.uniform(0, 1, count, 1, 1, 1) ** 3 * 0.6
    round_a_cell = torch.cat([frames // 2 % 2, (frames + 1) // 2 % 2], 1).expand(each)
    pixel_shift = draws.either(0.6, round_a_cell, draws.below(PERIOD, *each))
    return draws.either(0.82, by_hand, tremor + draws.either(0.4, pixel_shift, 0)) * (frames > 0)


def _agreement(draws, count, side):
    """Returns the share of its weight that each sample keeps, in a scene of which some patches have moved."""
    knots, each = side // 8 + 1, (count, 1, 1, 1)
    places = draws.either(0.5, draws.uniform(0.1, 0.4, *each), 1.0) * torch.arange(side, device=draws.device) / 8
    spreading = (1 - (places.mT - torch.arange(knots, device=draws.device)).abs()).clamp(min=0)
    shared = draws.uniform(0, 1.5, *each) * draws.normal(count, 1, knots, knots)
    field = spreading @ (shared + draws.normal(count, FRAMES, knots, knots)) @ spreading.mT
    return ((field + draws.uniform(-0.5, 1.5, *each)) * draws.uniform(1, 5, *each)).clamp(0, 1)


def _moved_light(draws, scenes, offsets, colors):
    """Returns the light at each sample. It lies a little off its known offset, since alignment is never exact."""
    (count, _, side, _), each = scenes.shape, (len(scenes), 1, 1, 1)
    error = draws.sometimes(0.3, draws.uniform(0.05, 0.25, *each), draws.uniform(0, 0.05, *each))
    misplaced = offsets + error * draws.normal(count, FRAMES, 2, 1) * (offsets != 0)
    reading = _reading(torch.arange(side, device=draws.device) + misplaced, draws.uniform(3.5, 6, *each, 1))
    rows = (reading[:, :, 0].flatten(1, 2) @ scenes.transpose(1, 2).flatten(2)).view(count, FRAMES, 3 * side, side)
    return _of_colors((rows @ reading[:, :, 1].mT).view(count, FRAMES, side, 3, side).unbind(3), colors)


def _sums(samples, weights, colors, offsets, steepness):
    """Returns the product's `Moments`, each as crops x 3 x rows x columns."""
    down, across = offsets[:, :, 0, :, None], offsets[:, :, 1, None, :]
    distance = down**2 + across**2
    is_of_color = colors[:, :, None] == torch.arange(3, device=colors.device)[:, None, None]
    own = (weights / (1 + distance * steepness))[:, :, None] * is_of_color
    return [own.sum(1), *((own * term[:, :, None]).sum(1) for term in (samples, down, across, distance))]


def _with_long_series(draws, sums, scenes, sensors, steepness, is_long):
    """Adds samples that fill every pixel evenly, as up to 128 more frames would."""
    lines = torch.arange(scenes.shape[-1], device=draws.device)
    averaging = (_reading(lines - 12**-0.5, 5) + _reading(lines + 12**-0.5, 5)) / 2
    weight = 2 ** draws.uniform(0, 5, len(scenes), 1, 1, 1) * (1 + (lines[:3] == 1))[:, None, None]
    # On a steep edge, the samples near the centre count more, which narrows their spread.
    spread = (1 + steepness / 25).rsqrt()
    mean = scenes.lerp(averaging @ scenes @ averaging.T, spread)
    mean = mean + ((sensors.shot * mean.clamp(min=0) + sensors.read) / weight).sqrt() * draws.normal(*mean.shape)
    weight = weight * is_long / (1 + steepness / 9)
    more = 1, mean.minimum(sensors.ceiling), 0, 0, spread / 6
    return [total + weight * term for total, term in zip(sums, more, strict=True)]


class Bursts(nn.Module):
    """A camera that shoots up to FRAMES frames of each scene, from the hand or from a tripod."""

    def __init__(self):
        super().__init__()
        cells = [torch.from_numpy(pattern.repeated_to((PERIOD, PERIOD)).colors) for pattern in PATTERNS]
        self.cells = nn.Buffer(torch.stack(cells).flatten())
        self.thresholds = nn.Buffer(torch.tensor(list(PATTERNS.values())).cumsum(0)[:-1].clone())

    def _colors(self, draws, whole_shifts):
        """Returns the colour of each sample. A Bayer reference is always RGGB, as it is in the product."""
        count, side = len(whole_shifts), whole_shifts.shape[-1]
        pattern = (draws.uniform(0, 1, count, 1, 1, 1, 1) >= self.thresholds).sum(-1)
        phase = draws.below(PERIOD, count, 1, 2, 1) * (pattern > 0)
        lines = (whole_shifts.long() + phase + torch.arange(side, device=draws.device) + 4 * PERIOD) % PERIOD
        return self.cells[(pattern * PERIOD + lines[:, :, 0, :, None]) * PERIOD + lines[:, :, 1, None, :]]

    def forward(self, draws, scenes, sensors):
        """Returns the sums of a burst of each scene."""
        (count, _, side, _), each = scenes.shape, (len(scenes), 1, 1, 1)
        frames = torch.arange(FRAMES, device=draws.device)[:, None, None]
        is_camera = (torch.arange(count, device=draws.device) < sensors.cameras).view(each)
        used = draws.either(1 - SINGLE_SHARE, (2 + draws.below(10, *each)).clamp(max=FRAMES), 1)
        has_moved, is_bracket, is_long = (
            draws.uniform(0, 1, *each) < share for share in (MOVED_SHARE, BRACKET_SHARE, LONG_SHARE)
        )
        is_bracket = is_bracket & is_camera & (used > 1) & (sensors.floor < 0)
        is_long = is_long & (used > 2) & ~has_moved & ~is_bracket & (sensors.floor < 0)

        shifts = _shifts(draws, frames, count, side)
        offsets, colors = shifts.round() - shifts, self._colors(draws, shifts.round())
        light = _moved_light(draws, scenes, offsets, colors)

        # The shortest exposure of a bracket is 1. It is the first frame's or, if nothing has moved, maybe the second's.
        is_longer = is_bracket & (frames != draws.below(2, *each) * ~has_moved)
        exposure = torch.where(is_longer, draws.uniform(-1, 4.5, count, FRAMES, 1, 1).clamp(min=0).exp2(), 1.0)
        shot, read, ceiling = (
            _of_colors(values.split(1, 1), colors) / exposure**power
            for values, power in ((sensors.shot, 1), (sensors.read, 2), (sensors.ceiling, 1))
        )
        of_light, of_reading = sensors.shot[:, 1:2] * scenes.mean((1, 2, 3), keepdim=True).abs(), sensors.read[:, 1:2]
        weights = (of_light + of_reading + 1e-20) / (of_light / exposure + of_reading / exposure**2 + 1e-20)

        # A frame that is partly rejected shows something else, which differs by about as much as the noise.
        agreement = torch.where(has_moved & (frames > 0), _agreement(draws, count, side), 1.0)
        ghost = (light.flip(2, 3) - light).sign() * (shot * light.abs() + read).sqrt() * draws.uniform(0, 0.7, *each)
        of_frames = (
            values.expand(light.shape).flatten(0, 1)[:, None]
            for values in (light + (1 - agreement) * ghost, shot, read, sensors.floor, ceiling)
        )
        samples = recorded(draws, next(of_frames), Sensors(*of_frames, sensors.cameras * FRAMES)).view(light.shape)
        weights = weights * torch.where((samples >= ceiling) & (exposure > 1), CLIPPED_WEIGHT / exposure, 1.0)
        # The search for hot pixels misses the faint ones. Only several frames can tell them from stars.
        is_hot = draws.uniform(0, 1, *light.shape) < draws.either(0.4, 1.5e-4 * (used > 3) * is_camera, 0.0)
        samples = (samples + is_hot * 10 ** draws.uniform(-2, -0.6, count, FRAMES, side, 1)).minimum(ceiling)

        steepness = _steepness(samples[:, :1], scenes, sensors) * draws.uniform(-1, 1, *each).exp()
        steepness = steepness.minimum(STEEPEST * 10 ** draws.uniform(-0.8, 0, *each))
        sums = _sums(samples, weights * agreement * (frames < used), colors, offsets, steepness)
        return _with_long_series(draws, sums, scenes, sensors, steepness, is_long)
