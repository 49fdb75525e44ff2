"""Train the network of `--highlights recover` on overexposed pictures, and write its weights into the package.

The network works pixel by pixel, on inputs that the product's own code prepares, so training takes a few minutes.
"""

import argparse
import colorsys
from functools import partial
from pathlib import Path

import numpy as np
import torch
from camera import decode, encode, matrices_to_srgb
from crops import read_pictures
from draws import Draws
from shipped import write_weights
from torch import nn

from demosaic.core.geometry import Region
from demosaic.core.pattern import Pattern
from demosaic.develop.highlights.estimates import LARGEST_RISE, LAYERS, NETWORK, UNIT, features_of, log_rises, rounded
from demosaic.develop.highlights.pixels import Pixels, fade_of, reach_of
from demosaic.develop.highlights.programs import ROW, on_lists, on_mosaics
from demosaic.develop.highlights.surroundings import SCALES, survey
from demosaic.engine.backends import NUMPY
from demosaic.engine.tiles import cut

WIDTH, STEPS, RATE = 48, 24000, 6e-3
SHOTS_OF_EACH, PIXELS_OF_EACH, SHOTS_A_STEP, PIXELS_A_STEP = 18, 500, 128, 50
GENERATED_SHOTS, SIDE = 1500, 216
PATTERNS = ["RGGB"] * 5 + ["xtrans", "quad"]
# The mean squared error of a picture without clipping. Adding it keeps slight clipping from counting as much as heavy
# clipping.
ERROR_FLOOR = 10**-3.75
# The first OWN_FEATURES inputs describe the pixel, and the rest its surroundings. Adding noise to the rest helps the
# network to generalise.
OWN_FEATURES, JITTER = 9, 0.03
# A wrong hue is far more visible than a wrong brightness.
HUE_WEIGHT = 2
# A generated scene is weighted as if this fraction of it were clipped. For scoring, no shot is darkened by more than
# MOST_DARKENING.
GENERATED_SHARE, MOST_DARKENING = 0.25, 4


class Rises(nn.Module):
    def __init__(self, inputs):
        super().__init__()
        widths = [inputs, *[WIDTH] * (LAYERS - 1), SCALES + 3]
        self.layers = nn.ModuleList(map(nn.Linear, widths, widths[1:]))
        nn.init.constant_(self.layers[-1].bias, 0.15)

    def _apply_layer(self, layer, parts):
        (values,) = parts
        # Only the finished network rounds its values.
        return layer.weight @ (values if self.training else rounded(values)) + layer.bias[:, None]

    def forward(self, features, jitter=0):
        inputs, columns = (each.flatten(0, -2).T for each in (features + jitter, features))
        rises = log_rises([inputs], columns, [partial(self._apply_layer, layer) for layer in self.layers])
        rises = torch.stack(rises, -1).unflatten(0, features.shape[:-1])
        # The leaky ReLU keeps a gradient where the predicted increase has fallen below zero.
        return nn.functional.leaky_relu(rises, 0.01 * self.training).clamp(max=LARGEST_RISE).exp()


def _hue(rng, saturation):
    return np.array(colorsys.hsv_to_rgb(rng.uniform(), saturation, 1))[:, None, None]


def _radius(rng, side):
    y, x = np.indices((side, side)) - side * rng.uniform(0.35, 0.65, (2, 1, 1))
    return np.hypot(y * rng.uniform(0.7, 1.3), x) / side


def lamps(rng):
    """Draws glowing lamps of different colours side by side, in linear sRGB. Some are outside the sRGB gamut."""
    count, ambient = rng.integers(1, 4), 10 ** rng.uniform(-4.5, -2) * _hue(rng, rng.uniform(0, 0.7))

    def lamp():
        radius = _radius(rng, SIDE // count) / rng.uniform(0.06, 0.3)
        glow = np.exp(-(radius ** rng.uniform(1.2, 4))) if rng.uniform() < 0.6 else (1 + (1.5 * radius) ** 2) ** -2
        return glow * _hue(rng, 1.35 * (1 - rng.uniform() ** 1.5)) * rng.uniform(0.4, 1)

    return np.block([[lamp() for _ in range(count)] for _ in range(count)]) + ambient


def wall(rng):
    """Draws an unevenly lit wall of one colour, in linear sRGB."""
    glow = np.exp(-((_radius(rng, SIDE) / rng.uniform(0.15, 0.6)) ** 2))
    return _hue(rng, rng.uniform() ** 1.5) * (glow + rng.uniform(0, 0.4)) * rng.uniform(0.3, 0.6)


def sky(rng):
    """Draws a sky that brightens, and sometimes pales, towards the sun, in linear sRGB."""
    color = _hue(rng, rng.uniform(0, 0.8))
    if rng.uniform() < 0.7:
        color = (rng.uniform(0.1, 0.7) ** np.array([1, rng.uniform(0.35, 0.65), 0]))[:, None, None]
    glow = (1 + (_radius(rng, SIDE) / rng.uniform(0.05, 0.4)) ** 2) ** -rng.uniform(0.8, 2)
    return color * rng.uniform(0.03, 0.15) + glow * color ** rng.choice([1, rng.uniform()])


def _varied(rng, picture):
    """Returns a random crop in linear sRGB with altered colours, so that the network cannot memorise the photograph."""
    side = rng.integers(min(picture.shape[:2]) // 2, min(picture.shape[:2]))
    top, left = (rng.integers(length - side) for length in picture.shape[:2])
    linear = decode(torch.tensor(picture[top : top + side, left : left + side]).permute(2, 0, 1) / 255).numpy()
    linear = linear.mean(axis=0) + (linear - linear.mean(axis=0)) * rng.uniform(0.5, 1.1)
    return linear.clip(0) * np.exp(rng.normal(0, 0.06) * np.array([1, 0, -1]) + rng.normal(0, 0.02, 3))[:, None, None]


def shot(rng, linear, gain, share):
    """Simulates a random camera, and returns a sample of the clipped pixels, or None if there are hardly any."""
    (to_srgb,) = matrices_to_srgb(Draws(), 1)
    light = np.einsum("ij,jyx->iyx", np.linalg.inv(to_srgb), linear * gain).astype(np.float32).clip(0)
    limits = np.float32([rng.uniform(1, 2.8), 1, rng.uniform(1, 2.5)]) ** (rng.uniform() < 0.93)
    pattern, area = Pattern.parse(rng.choice(PATTERNS)), Region(0, 0, *light.shape[1:])
    own = pattern.filters_at(np.arange(area.height), np.arange(area.width))
    mosaic = np.take_along_axis(light, own[None], 0)[0]
    mosaic += np.sqrt(mosaic * limits[own] / 10 ** rng.uniform(2.7, 4.7)) * rng.standard_normal(own.shape, np.float32)
    # Saturation varies between photosites, and the clipping level that the product measures lies just below it.
    spread = rng.uniform(0, 0.008)
    mosaic = np.minimum(mosaic, limits[own] * (1 + spread * (4 + rng.standard_normal(own.shape, np.float32))))

    def read(region):
        return tuple(cut(each, region, pattern.period) for each in (mosaic, mosaic / limits[own]))

    source = area.grown(reach := reach_of(pattern), reach)
    fade = on_mosaics(fade_of, read(source)[1:], (), pattern, source, area, NUMPY)
    places = np.argwhere((fade > 0) & (fade < 1))
    if len(places) < 50:
        return None
    rows, columns = rng.choice(places, PIXELS_OF_EACH).T
    chosen = (rows + reach) * source.width + columns + reach
    pixels = Pixels.at(chosen, *read(source), pattern.shifted(source.top, source.left))
    # The pixels come back sorted by site, but a step of training needs them in a random order.
    as_chosen = (pixels.places == chosen[:, None]).argmax(axis=1)
    colors, levels = pixels.colors[:, as_chosen], pixels.levels[:, as_chosen]
    lists = *colors, *levels, *survey(read, mosaic.shape, pattern).at(area, rows, columns)
    length = -(-PIXELS_OF_EACH // ROW) * ROW
    features = on_lists(features_of, [np.resize(each, (length, *each.shape[1:])) for each in lists], NUMPY)
    truth, is_clipped = light[:, rows, columns].T, levels.T == 1
    return {
        "features": features[:PIXELS_OF_EACH],
        # Unclipped values come from the demosaicking method, and are assumed to be correct.
        "recorded": np.minimum(truth, limits * (1 + 4 * spread)),
        "raised": is_clipped * colors.T,
        "fade": fade[rows, columns, None] * is_clipped,
        "truth": truth,
        "to_screen": to_srgb.numpy().T / min(gain, MOST_DARKENING),
        "share": share or len(places) / fade.size,
    }


def shots(rng, pictures, generated):
    """Returns a data set of overexposed shots.

    Most photographs are about one stop overexposed, and some up to three.
    """

    def scenes():
        for picture in pictures * SHOTS_OF_EACH:
            yield _varied(rng, picture), 2 ** (0.3 + 2.7 * rng.uniform() ** 2), None
        for make in generated:
            yield make(rng), 2 ** rng.uniform(1, 3.5 if make is wall else 5.5), GENERATED_SHARE

    made = [each for scene in scenes() if (each := shot(rng, *scene))]
    return {key: torch.tensor(np.float32([each[key] for each in made])) for key in made[0]}


def _hue_error(ours, truth):
    """Returns a colour's distance from all mixtures of the true colour and white. A cyan ring round the sun is far."""
    across = torch.linalg.cross(truth, torch.ones_like(truth))
    across = across / (across.norm(dim=-1, keepdim=True) + 0.1 * truth.mean(-1, keepdim=True) + 1e-6)
    return ((ours - truth) * across).sum(-1)


def scores(network, shots, jitter=0, hue_weight=0):
    """Returns the CPSNR of each shot, after darkening it so that its highlights are visible."""
    result = shots["recorded"] + shots["raised"] * (network(shots["features"], jitter) - 1)
    # The network must not learn to compensate for the fade to neutral, so faded pixels merely get less weight.
    result = result.lerp(shots["truth"], shots["fade"])
    ours, truth = (encode(each @ shots["to_screen"]).clamp(min=0) for each in (result, shots["truth"]))
    error = (ours - truth).square().mean((1, 2)) + hue_weight * _hue_error(ours, truth).square().mean(1)
    return -10 * (error * shots["share"] + ERROR_FLOOR).log10()


def trained(training, set_aside):
    inputs = training["features"].shape[-1]
    network = Rises(inputs)
    optimiser = torch.optim.AdamW(network.parameters(), RATE, weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, RATE, total_steps=STEPS, pct_start=0.05)
    for step in range(1, STEPS + 1):
        chosen, first = torch.randint(len(training["share"]), (SHOTS_A_STEP,)), step * PIXELS_A_STEP % PIXELS_OF_EACH
        whole = {key: training[key][chosen] for key in ("to_screen", "share")}
        part = {key: each[chosen, first : first + PIXELS_A_STEP] for key, each in training.items() if key not in whole}
        jitter = JITTER * torch.randn(SHOTS_A_STEP, 1, inputs) * (torch.arange(inputs) >= OWN_FEATURES)
        optimiser.zero_grad()
        (-scores(network, whole | part, jitter, HUE_WEIGHT).mean()).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1)
        optimiser.step()
        schedule.step()
        if step % 1000 == 0:
            print(f"{NETWORK}, step {step}: {scores(network, set_aside).mean():.2f} dB set aside", flush=True)
    return network.eval()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pictures", type=Path, help="folder of lossless photographs")
    pictures, set_aside = read_pictures(parser.parse_args().pictures)
    torch.manual_seed(0)
    torch.set_num_threads(1)
    rng = np.random.default_rng(0)
    training = shots(rng, pictures, [lamps, lamps, sky, sky, wall] * (GENERATED_SHOTS // 5))
    network = trained(training, shots(rng, set_aside, []))
    write_weights(NETWORK, {key: (each * UNIT).round() / UNIT for key, each in network.state_dict().items()})


if __name__ == "__main__":
    main()
