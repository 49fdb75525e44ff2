"""Generates star fields in linear light, on which a network learns to preserve flux."""

import torch

PIXELS_FOR_A_STAR = 250
# The ranges of faint stars' peaks, in standard deviations of the noise.
FAINT_CLASSES = (2.5, 4), (4, 7), (7, 12)


def _field(draws, side, width, peaks):
    """Draws Gaussian spots at random places.

    `peaks` is count x 3 x stars, and the result is count x 3 x side x side.
    """
    count, _, stars = peaks.shape
    places = torch.arange(side, device=draws.device)
    down, across = (
        (-((places - draws.uniform(7, side - 8, count, 1, stars, 1)) ** 2) / (2 * width**2)).exp() for _ in range(2)
    )
    return (down * peaks[..., None]).mT @ across


def bright_stars(draws, count, side):
    """Returns a field of small stars of nearly one colour, and the level of the dark sky to add to it."""
    each, stars = (count, 1, 1, 1), side * side // PIXELS_FOR_A_STAR
    tint = draws.uniform(0.15, 1, count, 3, 1)
    # For a black body, green lies between red and blue.
    of_hot_body = torch.stack([tint[:, 0], tint[:, 0].lerp(tint[:, 2], draws.uniform(0, 1, count, 1)), tint[:, 2]], 1)
    peaks = draws.uniform(0.85, 1, count, 3, stars) * draws.uniform(0.2, 0.9, count, 1, stars)
    field = _field(draws, side, draws.uniform(0.6, 1.3, *each), peaks * draws.either(0.6, of_hot_body, tint))
    color = draws.uniform(0, 0.7, *each) + draws.uniform(0, 0.3, count, 3, 1, 1)
    return field, color**2 * (0.01 + 0.09 * draws.below(2, *each))


def faint_stars(draws, count, side):
    """Returns a field of random density for each of FAINT_CLASSES. The stars' FWHM is 2 to 4 pixels."""
    stars = side * side // PIXELS_FOR_A_STAR // len(FAINT_CLASSES)
    width, density = draws.uniform(0.85, 1.7, count, 1, 1, 1), draws.uniform(0.15, 1, count, 1, 1)
    is_there = torch.arange(stars, device=draws.device) < density * stars
    from_red_to_blue = torch.arange(1, -2, -1, device=draws.device)[:, None]

    def peaks(low, high):
        color = (0.2 * draws.normal(count, 1, stars) * from_red_to_blue).exp()
        return draws.uniform(low, high, count, 1, stars) * color * is_there

    return [_field(draws, side, width, peaks(*limits)) for limits in FAINT_CLASSES]
