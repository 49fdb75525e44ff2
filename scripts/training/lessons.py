"""For each kind of network: draw a batch, run the network on it, and say how wrong it was."""

import numpy as np
import torch
from camera import compand, decode, encode, expand, expose, transform
from generated import faint_stars, stars
from networks.layers import BAYER_COLOURS, RGB_COLOURS, bayer_planes, convolve, extend, group_means, to_cells
from networks.patterns import LAYOUTS, masks

import demosaic
from demosaic.develop.denoising import DEVIATIONS_BELOW_BLACK, LEAST_OFFSET

CAMERA_SHARE = 0.375
# Errors far below this are invisible; above it, the logarithm makes every crop count alike, as mean PSNR does.
ERROR_FLOOR = (2 / 255) ** 2
STARS_EVERY, FLUX_WEIGHT = 2, 30
FAINT_STARS_SHARE, FAINT_FLUX_WEIGHT, APERTURE_EDGE = 0.4, 8, 0.02


def log_error(result, truth, margin, floor):
    # What the final clip will remove is no error.
    result = torch.where(truth <= 1e-4, torch.maximum(result, truth), result)
    inner = slice(margin, -margin)
    return ((result - truth)[..., inner, inner].square().mean((1, 2, 3)) + floor).log().mean()


def any_pattern(rgb, family):
    """What `any-pattern` makes of each crop's mosaic. They go side by side, as one call is much quicker."""
    count, _, height, width = rgb.shape
    mosaics = torch.cat(list((rgb * masks(family, height, width)).sum(1)), 1).numpy()
    estimate = demosaic.reconstruct(mosaics, "/".join(LAYOUTS[family]), "any-pattern", threads=1)
    return torch.from_numpy(estimate).view(height, count, width, 3).permute(1, 3, 0, 2).contiguous()


def clean_loss(run, crops, count, side, margin, weights=(1.0,)):
    """Camera crops, companded and judged in sRGB, then bare mosaics. `run` goes from true to demosaicked pictures."""
    pictures = crops.batch(count, side)
    cameras = round(count * CAMERA_SHARE)
    light, to_srgb = expose(crops, pictures[:cameras])
    gains = torch.tensor([2.0, 1.0, 1.7]).view(1, 3, 1, 1)
    electron = crops.either(0.3, gains / 10 ** crops.uniform(3.3, 4.7, cameras, 1, 1, 1), 0.0)
    noisy = light + (light.clamp(min=0) * electron + (2 * electron) ** 2).sqrt() * crops.normal(*light.shape)
    offset = 10 ** crops.uniform(-2.6, -1.4, cameras, 1, 1, 1)
    bare, sky = pictures[cameras:], None
    if crops.rng.uniform() < 1 / STARS_EVERY:
        bare[-1], sky = (torch.from_numpy(part) for part in stars(crops.rng, side))
    elif crops.rng.uniform() < 0.6:
        bare[-1] = decode(bare[-1])  # machine-vision mosaics are linear
    truth = torch.cat([encode(transform(to_srgb, light.clamp(max=1))), bare])
    loss = 0
    for weight, result in zip(weights, run(torch.cat([compand(noisy.clamp(max=1), offset), bare])), strict=True):
        developed = torch.cat([encode(transform(to_srgb, expand(result[:cameras], offset))), result[cameras:]])
        loss = loss + weight * log_error(developed, truth, margin, ERROR_FLOOR * crops.variety)
        if sky is not None:
            flux_error = (result[-1] - bare[-1]).mean((1, 2)) / (bare[-1].mean((1, 2)) - sky)
            loss = loss + weight * (1 + FLUX_WEIGHT * flux_error.square().sum()).log() / count
    return loss


def denoise(network, noisy, shot, read, companded, family=None, shot_told=1):
    """The product's sums round the denoiser. The noise's variance is `shot` x light + `read`, for each channel.

    The first `companded` crops are linear light, and go through a square root that evens their noise out.
    """
    offset = LEAST_OFFSET + DEVIATIONS_BELOW_BLACK * read.amax(1, keepdim=True).sqrt()
    rooted = (torch.arange(len(noisy)) < companded).view(-1, 1, 1, 1)
    seen = torch.where(rooted, (noisy + offset).clamp(min=0).sqrt(), noisy)
    planes = bayer_planes(seen) if family is None else to_cells(any_pattern(seen, family))
    colours = BAYER_COLOURS if family is None else RGB_COLOURS
    level = convolve(extend(planes), group_means(colours), 0)
    light = torch.where(rooted, level.square() - offset, level).clamp(min=0)
    scale = torch.where(rooted, 4 * (light + offset), 1.0)
    variance, told = ((share * shot * light + read) / scale for share in (1, shot_told))
    result = network(planes, told.sqrt().contiguous(memory_format=torch.channels_last))
    # The mean of a square root lies below the root of the mean, by the variance that was taken away.
    restored = result.clamp(min=0).square() - offset + variance.repeat_interleave(2, 2).repeat_interleave(2, 3)
    return torch.where(rooted, restored, result)


def without_clipping_bias(mean, shot, read):
    """The light that gives this mean on a camera that stores nothing below black. As the product works it out."""
    deviation = (read + shot * (mean.detach() - 0.4 * read.sqrt()).clamp(min=0)).sqrt()
    return mean - 0.4 * deviation * torch.exp2(-3.3 * (mean / deviation - 0.4).clamp(min=-0.4))


def read_noise(crops, count, side):
    """Of deviation 1 at each site, often with heavy tails. Some cameras add an offset for each row or column."""
    each, shape = (count, 1, 1, 1), (count, 3, side, side)
    freedom = crops.either(0.6, 3 + 12 * crops.uniform(0, 1, *each) ** 2, 200.0)
    student = torch.from_numpy(crops.rng.standard_t(freedom.numpy(), (count, 1, side, side)).astype(np.float32))
    rows = crops.either(0.4, crops.uniform(0, 0.55, *each), 0.0) * crops.normal(count, 1, side, 1)
    columns = crops.either(0.1, crops.uniform(0, 0.3, *each), 0.0) * crops.normal(count, 1, 1, side)
    return (student * (1 - 2 / freedom).sqrt() + rows + columns).expand(shape)


def noisy_loss(network, crops, count, side, family=None):
    """Camera crops with shot and read noise, banding and clipping; then bare mosaics with Gaussian noise."""
    pictures = crops.batch(count, side)
    cameras = round(count * 0.7)
    bare_count, each = count - cameras, (cameras, 1, 1, 1)
    light, to_srgb = expose(crops, pictures[:cameras])
    gains = torch.cat([crops.uniform(1.1, 2.7, *each), torch.ones(each), crops.uniform(1.1, 2.5, *each)], 1)
    electrons = 10 ** crops.either(0.65, crops.uniform(1.65, 3.4, *each), crops.uniform(3.4, 5.5, *each))
    shot = gains / electrons
    read = (shot * crops.uniform(0.7, 4.5, *each) * crops.either(0.12, crops.uniform(1, 3, *each), 1.0)).square()
    star_light = None
    if crops.rng.uniform() < FAINT_STARS_SHARE:
        sky = 10 ** crops.uniform(-2.3, -0.8, 1) * crops.uniform(0.7, 1.3, 3, 1, 1)
        star_light = torch.from_numpy(faint_stars(crops.rng, side)) * (shot[0, 1] * sky[1] + read[0, 1]).sqrt()
        light[0] = sky + star_light
    photons = torch.from_numpy(crops.rng.poisson((light.clamp(min=0) / shot).numpy()).astype(np.float32))
    noisy = photons * shot + read.sqrt() * read_noise(crops, cameras, side)
    floor = crops.either(0.3, torch.zeros(each), -torch.inf)
    noisy = torch.minimum(torch.maximum(noisy, floor), crops.either(0.75, gains, 1.0))

    bare = pictures[cameras:]
    each = bare_count, 1, 1, 1
    deviation = crops.either(0.8, crops.uniform(2, 18, *each), crops.uniform(0, 1, *each) ** 3 * 40) / 255
    noisy = torch.cat([noisy, bare + deviation * crops.normal(*bare.shape)])
    # A measured noise level is never exact.
    doubt = (0.08 * crops.variety * crops.normal(count, 1, 1, 1)).exp()
    shot = torch.cat([shot, torch.zeros(bare_count, 3, 1, 1)]) * doubt
    read = torch.cat([read, deviation.square().expand(-1, 3, 1, 1)]) * doubt

    result = denoise(network, noisy, shot, read, cameras, family)
    camera = result[:cameras]
    camera = torch.where(floor == 0, without_clipping_bias(camera, shot[:cameras], read[:cameras]), camera)
    camera = torch.where(light >= 1, camera.clamp(max=1), camera)
    developed = torch.cat([encode(transform(to_srgb, camera)), result[cameras:]])
    truth = torch.cat([encode(transform(to_srgb, light.clamp(max=1))), bare])
    loss = log_error(developed, truth, 4, ERROR_FLOOR)
    if star_light is not None and light[0].max() < 1:
        # Least squares alone would dim every star that it is not sure of.
        # As in photometry, the wings count in full. Else a star that is blurred would be made too bright.
        where = star_light > APERTURE_EDGE * star_light.mean()
        lost = ((light[0] - camera[0]) * where).sum() / (star_light * where).sum()
        loss = loss + FAINT_FLUX_WEIGHT * lost.square() / count
    return loss
