"""Draws the two sample pictures."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

WIDTH, HEIGHT, OVERSAMPLING = 320, 216, 4


class Canvas:
    """A picture that is drawn large and then shrunk, to soften its edges as a lens would.

    Coordinates are in the pixels of the final picture.
    """

    def __init__(self, top_color, bottom_color):
        ramp = np.linspace(top_color, bottom_color, HEIGHT * OVERSAMPLING)[:, None]
        self.image = Image.fromarray(ramp.repeat(WIDTH * OVERSAMPLING, axis=1).astype(np.uint8))
        self.pen = ImageDraw.Draw(self.image)

    def shape(self, kind, points, color, **more):
        getattr(self.pen, kind)([OVERSAMPLING * value for value in points], fill=color, **more)

    def text(self, x, y, words, size, color):
        self.pen.text((OVERSAMPLING * x, OVERSAMPLING * y), words, color, ImageFont.load_default(OVERSAMPLING * size))

    def picture(self, scale=1):
        return self.image.resize((round(WIDTH * scale), round(HEIGHT * scale)), Image.Resampling.BICUBIC)


def harbour(scale=1):
    canvas = Canvas((95, 145, 210), (235, 228, 210))
    canvas.shape("rectangle", (0, 130, WIDTH, HEIGHT), (48, 92, 118))
    canvas.shape("rectangle", (20, 70, 140, 165), (214, 204, 184))
    for y in np.arange(72, 165, 3.3):
        canvas.shape("line", (20, y, 140, y + 1), (150, 140, 124), width=3)
    canvas.shape("polygon", (10, 72, 80, 28, 150, 72), (150, 62, 48))
    canvas.shape("rectangle", (40, 108, 124, 130), (168, 40, 36))
    canvas.text(45, 110, "Boat hire", 17, (248, 240, 220))
    canvas.shape("polygon", (190, 140, 300, 140, 284, 158, 202, 158), (232, 180, 48))
    canvas.shape("polygon", (246, 30, 246, 134, 296, 134), (244, 242, 234))
    for x in range(192, 246, 9):
        canvas.shape("line", (244, 22, x, 140), (44, 44, 52), width=3)
    canvas.shape("rectangle", (0, 165, 190, HEIGHT), (58, 74, 50))
    x = 2.0
    while x < 186:
        gap = 7 - x / 42
        canvas.shape("rectangle", (x, 138 + x / 20, x + gap / 2, 204 - x / 12), (240, 238, 230))
        x += gap
    return canvas.picture(scale)


def confetti():
    rng, canvas = np.random.default_rng(1), Canvas((40, 40, 48), (90, 80, 70))
    for radius in np.minimum(2.5 / np.sqrt(rng.uniform(size=1500)), 30):
        x, y, tint = rng.uniform(0, WIDTH), rng.uniform(0, HEIGHT), rng.uniform(0.45, 1, 3) * rng.uniform(60, 255)
        canvas.shape("ellipse", (x - radius, y - radius, x + radius, y + radius), tuple(tint.astype(int)))
    return canvas.picture()
