"""The loss functions. Each draws a batch, runs a network on it, and measures the error.

No control flow here depends on a value on the device, so a whole step compiles to one graph.
"""

from typing import NamedTuple

import torch
from camera import Sensors, blurred, compand, decode, encode, expand, expose, point_spreads, transform, with_lamps
from crops import MARGIN, lanczos
from stars import bright_stars, faint_stars

from demosaic.develop.stabilising import without_clipping_bias
from demosaic.options.cleaning import MOST_BLUR

CAMERA_SHARE, STARS_SHARE = 0.375, 0.04
# Errors far below this floor are invisible. Above it, the logarithm weights all crops equally, as mean PSNR does.
ERROR_FLOOR = (2 / 255) ** 2
FLUX_WEIGHT, FAINT_FLUX_WEIGHTS, APERTURE_EDGE = 30, (1.2, 5, 5), 0.02
# A picture that is to be shrunk mostly comes from a camera.
SHRUNK_CAMERA_SHARE = 0.67
LEAST_BLUR = 0.3


class Mix(NamedTuple):
    """The shares of the noisy crops that are of cameras, blurred and decorrelated, and the error floor."""

    cameras: float = 0.75
    blurred: float = 0.5
    decorrelated: float = 0.0
    error_floor: float = ERROR_FLOOR


def log_error(result, truth, margin, floor):
    # A negative result where the truth is black is no error, because the final clipping removes it.
    result = torch.where(truth <= 1e-4, torch.maximum(result, truth), result)
    inner = slice(margin, -margin)
    return ((result - truth)[..., inner, inner].square().mean((1, 2, 3)) + floor).log().mean()


def _star_crops(count):
    return max(round(count * STARS_SHARE), 1)


def _shrunk(pictures, factor):
    if not factor:
        return pictures
    side = pictures.shape[-1]
    matrix = lanczos(int((side - 2 * MARGIN) / factor), side, pictures.new_full((1, 1), factor), 0)
    return matrix @ pictures @ matrix.mT


def clean_loss(run, crops, count, side, margin, weights=(1.0,), factor=None):
    """Returns the loss of a demosaicking network. `run` maps ground-truth pictures to demosaicked pictures.

    The batch holds camera crops, which are companded and then scored in sRGB, followed by bare mosaics. With a
    `factor`, they are shrunk by it before they are scored.
    """
    cameras, star_crops = round(count * (SHRUNK_CAMERA_SHARE if factor else CAMERA_SHARE)), _star_crops(count)
    pictures, each = crops.batch(count - star_crops, side), (cameras, 1, 1, 1)
    light, to_srgb = expose(crops, pictures[:cameras])
    electron = crops.either(0.3, 10 ** -crops.uniform(3.3, 4.7, *each), 0.0)
    electron = torch.cat([2 * electron, electron, 1.7 * electron], 1)
    noisy = light + (light.clamp(min=0) * electron + (2 * electron) ** 2).sqrt() * crops.normal(*light.shape)
    offset = 10 ** crops.uniform(-2.6, -1.4, *each)
    stars, sky = bright_stars(crops, star_crops, side)
    # Machine-vision mosaics are linear.
    bare = torch.cat([crops.either(0.05, decode(pictures[cameras:]), pictures[cameras:]), stars + sky])

    def shown(of_cameras, of_mosaics):
        return torch.cat([encode(transform(to_srgb, _shrunk(of_cameras, factor))), _shrunk(of_mosaics, factor)])

    truth, loss = shown(light.clamp(max=1), bare), 0
    for weight, result in zip(weights, run(torch.cat([compand(noisy.clamp(max=1), offset), bare])), strict=True):
        developed = shown(expand(result[:cameras], offset), result[cameras:])
        flux_error = (result[-star_crops:] - sky).mean((2, 3)) / stars.mean((2, 3)) - 1
        flux_loss = (1 + FLUX_WEIGHT * flux_error.square().sum(1)).log().sum() / count
        loss = loss + weight * (log_error(developed, truth, margin, ERROR_FLOOR * crops.augmentation) + flux_loss)
    return loss


def _faint_flux_loss(result, light, classes):
    """Penalises the flux that faint stars lose, since least squares alone would dim every uncertain star."""
    loss, is_unclipped = 0, light.amax((1, 2, 3)) < 1
    for weight, stars in zip(FAINT_FLUX_WEIGHTS, classes, strict=True):
        # As in aperture photometry, the wings count in full. Otherwise a blurred star would be made too bright.
        aperture = stars > APERTURE_EDGE * sum(classes).mean((1, 2, 3), keepdim=True)
        lost = ((light - result) * aperture).sum((1, 2, 3)) / (sum(classes) * aperture).sum((1, 2, 3))
        loss = loss + weight * (lost.square() * is_unclipped).sum()
    return loss


def noisy_loss(denoise, shoot, crops, count, side, mix):
    """Returns the loss of a denoiser. `shoot` records the scenes for it, as `recorded` does.

    The batch holds camera crops with blur, shot noise, read noise, banding and clipping, followed by bare mosaics with
    Gaussian noise.
    """
    cameras, star_crops = round(count * mix.cameras), _star_crops(count)
    pictures, each = crops.batch(count, side), (cameras, 1, 1, 1)
    pictures = crops.either(mix.decorrelated, crops.decorrelated(pictures), pictures) if mix.decorrelated else pictures
    light, to_srgb = expose(crops, pictures[:cameras])
    green = torch.ones(each, device=crops.device)
    gains = torch.cat([crops.uniform(1.1, 2.7, *each), green, crops.uniform(1.1, 2.5, *each)], 1)
    shot = gains / 10 ** crops.either(0.6, crops.uniform(1.65, 3.4, *each), crops.uniform(3.4, 5.5, *each))
    read = (shot * crops.uniform(0.7, 4.5, *each) * crops.either(0.12, crops.uniform(1, 3, *each), 1.0)).square()

    sky = 10 ** crops.uniform(-2.3, -0.8, star_crops, 1, 1, 1) * crops.uniform(0.7, 1.3, star_crops, 3, 1, 1)
    noise_of_sky = (shot[:star_crops] * sky + read[:star_crops])[:, 1:2].sqrt()
    classes = [stars * noise_of_sky for stars in faint_stars(crops, star_crops, side)]
    light = torch.cat([sky + sum(classes), with_lamps(crops, light[star_crops:])])

    blur = crops.either(mix.blurred, crops.uniform(LEAST_BLUR, MOST_BLUR, *each), 0.0)
    floor = crops.either(0.3, 0 * green, -torch.inf)
    # Highlights are clipped where each colour saturates, or at white, unless they were rebuilt.
    ceiling = crops.either(0.85, crops.either(0.75, gains, 1.0), torch.inf)

    bare = pictures[cameras:]
    each = len(bare), 1, 1, 1
    deviation = crops.either(0.8, crops.uniform(2, 18, *each), crops.uniform(0, 1, *each) ** 3 * 40) / 255
    scenes, zeros = torch.cat([blurred(light, point_spreads(crops, blur)), bare]), 0 * deviation.expand(-1, 3, 1, 1)
    shot, read = torch.cat([shot, zeros]), torch.cat([read, zeros + deviation.square()])
    floor, ceiling = torch.cat([floor, 0 * deviation - torch.inf]), torch.cat([ceiling, zeros + torch.inf])
    noisy = shoot(crops, scenes, Sensors(shot, read, floor, ceiling, cameras))
    # Measured levels of noise and blur are never exact.
    error = (0.08 * crops.augmentation * crops.normal(count, 1, 1, 1)).exp()
    shot, read = shot * error, read * error
    error = (crops.either(0.2, 0.12 * green, 0.03) * crops.normal(cameras, 1, 1, 1)).exp()
    blur = torch.cat([(blur * error).clamp(max=MOST_BLUR), 0 * deviation])

    result = denoise(noisy, shot, read, blur, cameras)
    camera = result[:cameras]
    camera = torch.where(floor[:cameras] == 0, without_clipping_bias(camera, shot[:cameras], read[:cameras]), camera)
    camera = torch.where(light >= 1, camera.clamp(max=1), camera)
    developed = torch.cat([encode(transform(to_srgb, camera)), result[cameras:]])
    truth = torch.cat([encode(transform(to_srgb, light.clamp(max=1))), bare])
    flux_loss = _faint_flux_loss(camera[:star_crops], light[:star_crops], classes) / count
    return log_error(developed, truth, 4, mix.error_floor) + flux_loss
