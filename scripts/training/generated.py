"""Generates 8-bit sRGB training pictures with content that is rare in photographs."""

import string

import numpy as np
from PIL import Image, ImageDraw, ImageFont

SIDE = 256


def _color(rng, saturation):
    grey = rng.uniform()
    return grey + saturation * (rng.uniform(size=3) - grey)


def _ink(rng, saturation):
    return tuple(int(255 * value) for value in _color(rng, saturation))


def _shrink(canvas, rng):
    kernel = [Image.Resampling.BOX, Image.Resampling.BICUBIC, Image.Resampling.LANCZOS][rng.integers(3)]
    return np.asarray(canvas.resize((SIDE, SIDE), kernel))


def _bytes(picture):
    return np.rint(255 * np.clip(picture, 0, 1)).astype(np.uint8)


def dead_leaves(rng):
    """Draws overlapping discs and boxes whose sizes follow a power law (the dead-leaves model)."""
    saturation = rng.uniform()
    canvas = Image.new("RGB", (3 * SIDE, 3 * SIDE), _ink(rng, saturation))
    draw = ImageDraw.Draw(canvas)
    for radius in np.minimum(rng.uniform(4, 14) / np.sqrt(rng.uniform(size=2500)), 200):
        x, y = rng.uniform(0, 3 * SIDE, 2)
        height = radius * np.exp(rng.normal(0, 0.5))
        shape = draw.ellipse if rng.uniform() < 0.8 else draw.rectangle
        shape((x - radius, y - height, x + radius, y + height), fill=_ink(rng, saturation))
    return _shrink(canvas, rng)


def text(rng):
    saturation = rng.uniform() ** 2
    canvas = Image.new("RGB", (3 * SIDE, 3 * SIDE), _ink(rng, saturation))
    draw = ImageDraw.Draw(canvas)
    top = 0
    while top < 3 * SIDE:
        size = int(rng.integers(21, 80))
        line = "".join(rng.choice(list(string.ascii_letters + string.digits + "    "), 80))
        draw.text((0, top), line, font=ImageFont.load_default(size), fill=_ink(rng, saturation))
        top += size
    return _shrink(canvas.rotate(rng.normal(0, 8), Image.Resampling.BICUBIC), rng)


def grating(rng):
    """Draws curved stripes of slowly changing frequency, up to the Nyquist limit."""
    y, x = np.mgrid[:SIDE, :SIDE] - SIDE / 2
    angle = rng.uniform(0, np.pi) if rng.uniform() < 0.5 else rng.integers(2) * np.pi / 2 + rng.normal(0, 0.08)
    limit = 0.5 / max(abs(np.cos(angle)), abs(np.sin(angle)))
    frequency = rng.uniform(0.03, 0.93 * limit)
    curvature = rng.normal(0, rng.choice([2e-4, 7e-4]), 3)
    cycles = (
        frequency * (x * np.cos(angle) + y * np.sin(angle))
        + curvature[0] * x * x
        + curvature[1] * x * y
        + curvature[2] * y * y
    )
    wave = np.clip(np.cos(2 * np.pi * cycles) * rng.choice([1, 1, 2]), -1, 1)[..., None] / 2 + 0.5
    saturation = rng.uniform() ** 2 * (1 if frequency < 0.2 else rng.choice([0, 0.15]))
    first, second = (_color(rng, saturation) for _ in range(2)) if rng.uniform() < 0.7 else (np.zeros(3), np.ones(3))
    return _bytes(wave * first + (1 - wave) * second)


def diagonal_grating(rng):
    """Draws grey stripes near a diagonal, which simple methods turn into green and magenta bands."""
    y, x = np.mgrid[:SIDE, :SIDE] - SIDE / 2
    angle = rng.choice([1, 3]) * np.pi / 4 + rng.normal(0, 0.15)
    curvature = rng.normal(0, 4e-4, 2)
    cycles = (
        rng.uniform(0.25, 0.66) * (x * np.cos(angle) + y * np.sin(angle)) + curvature[0] * x * x + curvature[1] * y * y
    )
    low, high = np.sort(rng.uniform(size=2)) if rng.uniform() < 0.7 else (0, 1)
    return _bytes(np.repeat(low + (high - low) * (np.cos(2 * np.pi * cycles)[..., None] / 2 + 0.5), 3, axis=2))


def points(rng):
    """Draws near-white points, one to a few pixels wide, on a dark sky."""
    y, x = np.mgrid[-6:7, -6:7]
    sky = np.zeros((SIDE + 12, SIDE + 12, 3)) + _color(rng, 0.3) ** 2 * 0.03
    width = rng.uniform(0.25, 1.2) if rng.uniform() < 0.7 else 0.1
    for top, left in rng.integers(0, SIDE, (150, 2)):
        dy, dx = rng.uniform(-0.5, 0.5, 2) * (width > 0.1)
        spot = np.exp(-((y - dy) ** 2 + (x - dx) ** 2) / (2 * width**2))
        sky[top : top + 13, left : left + 13] += spot[..., None] * rng.uniform(0.7, 1, 3) * np.exp(rng.uniform(-4, 0.5))
    return _bytes(sky[6:-6, 6:-6] ** (1 / 2.2))


def generate(rng, count):
    makers = [dead_leaves, dead_leaves, dead_leaves, text, grating, grating, grating, diagonal_grating, points]
    return [makers[index % len(makers)](rng) for index in range(count)]
