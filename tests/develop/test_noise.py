"""The noise of a frame, against the noise that was put into it."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from support import QUAD, XTRANS, needs_data, pictures, sampled, scene
from support.dng import NEUTRAL, TO_SRGB, linear

import demosaic
from demosaic.core.frame import Camera, Frame, Metadata
from demosaic.core.tiff_tags import SHORT, ExifTag, Field
from demosaic.options import Options
from demosaic.resolve.idle import fitted_to
from demosaic.resolve.sensor import Sensor

CAMERA = Camera(as_shot=np.ones(3), to_srgb=np.eye(3))


def noise_in(samples, camera=CAMERA, pattern="RGGB", iso=None, **options):
    metadata = Metadata({"exif": {ExifTag.ISO: Field.of(SHORT, iso)}} if iso else {})
    return Sensor(Frame(samples, camera=camera, metadata=metadata), Options.parse(pattern=pattern, **options)).noise


def deviations(noise, levels):
    return np.sqrt(noise.shot[1] * np.asarray(levels) + noise.read[1])


def recorded(light, electrons, read_noise):
    rng = np.random.default_rng(0)
    return (rng.normal(rng.poisson(light.clip(0) * electrons), read_noise) / electrons).astype(np.float32)


def ramp(pattern="RGGB"):
    """Detail in every part, under light that rises from nothing."""
    return sampled(scene(240, 360, np.float32) * np.linspace(0, 1, 360)[:, None] ** 2, pattern) * 1.5


@pytest.mark.parametrize("pattern", ["GBRG", XTRANS, QUAD])
def test_shot_and_read_parts_are_told_apart(pattern):
    noise, levels = noise_in(recorded(ramp(pattern), 500, 4), pattern=pattern), np.array([0.01, 0.1, 0.8])
    assert noise.origin == "measured"
    assert deviations(noise, levels) == pytest.approx(np.sqrt(levels / 500 + (4 / 500) ** 2), rel=0.06)


def test_clipping_at_black_and_white_does_not_lower_it():
    noise, levels = noise_in(recorded(ramp() * 3, 200, 5).clip(0, 1)), np.array([0.02, 0.9])
    assert deviations(noise, levels) == pytest.approx(np.sqrt(levels / 200 + (5 / 200) ** 2), rel=0.06)


def test_a_border_does_not_lower_it():
    samples = recorded(ramp() + 0.1, 500, 0)
    samples[:48] = 0.3
    assert deviations(noise_in(samples), 0.3) == pytest.approx(np.sqrt(0.3 / 500), rel=0.06)


def test_gaussian_noise_on_a_bare_mosaic_has_no_shot_part():
    samples = np.random.default_rng(0).normal(sampled(scene(200, 200)), 5).round().clip(0, 255).astype(np.uint8)
    noise = noise_in(samples, None)
    assert noise.shot == (0, 0, 0)
    assert deviations(noise, 0) * 255 == pytest.approx(5, rel=0.05)


@pytest.mark.parametrize("shape", [(2, 2), (8, 8), (9, 700), (64, 64)])
@pytest.mark.parametrize("level", [0, 0.3, 1])
def test_a_flat_frame_of_any_size_has_none(shape, level):
    assert deviations(noise_in(np.full(shape, level, np.float32)), 1) < 1e-6


def test_detail_is_not_taken_for_noise():
    assert deviations(noise_in(ramp()), 0.5) < 0.001


def lawn(pattern="RGGB", contrast=1.0):
    """Green texture with no flat place, behind a good lens."""
    blades = gaussian_filter(np.random.default_rng(1).normal(size=(300, 360)), 0.9)
    return sampled(np.exp(contrast * blades)[..., None] * (0.04, 0.15, 0.03), pattern)


@pytest.mark.parametrize("pattern", ["RGGB", XTRANS])
@pytest.mark.parametrize("electrons", [300, 3000, 40000])
def test_texture_that_fills_the_frame_is_not_taken_for_noise(pattern, electrons):
    noise = noise_in(recorded(lawn(pattern), electrons, 0), pattern=pattern)
    assert deviations(noise, 0.1) == pytest.approx(np.sqrt(0.1 / electrons), rel=0.3)


def test_the_iso_speed_counts_only_where_texture_hides_the_noise():
    hidden, visible = recorded(lawn(contrast=2.5).clip(0, 0.9), 40000, 0), recorded(ramp(), 500, 4)
    assert deviations(noise_in(hidden, iso=100), 0.1) < 0.8 * deviations(noise_in(hidden), 0.1)
    assert noise_in(hidden, iso=12800) == noise_in(hidden)
    assert noise_in(visible, iso=100) == noise_in(visible)


def test_the_option_comes_before_the_profile_and_that_before_the_picture():
    samples, profile = np.zeros((16, 16), np.uint16), np.array([[1e-3, 1e-6], [2e-3, 2e-6], [3e-3, 3e-6]])
    camera = Camera(as_shot=np.ones(3), to_srgb=np.eye(3), noise_profile=profile)
    stated = noise_in(samples, camera)
    assert (stated.shot, stated.read, stated.origin) == ((1e-3, 2e-3, 3e-3), (1e-6, 2e-6, 3e-6), "profile")
    assert noise_in(samples, camera, noise="0.01,0.002").shot == (0.01,) * 3
    assert noise_in(samples, camera, noise=10, black=100, white=1100).read == pytest.approx((1e-4,) * 3)
    assert noise_in(samples, noise=profile.ravel()).shot == stated.shot


def test_options_are_checked(caplog):
    assert Options.parse(denoise="auto").denoise == 1
    for wrong in ({"denoise": 5}, {"noise": "-1"}, {"noise": "1,2,3"}):
        with pytest.raises(demosaic.UsageError):
            Options.parse(**wrong)
    fitted_to(None, Options.parse(noise=3, denoise=0.5))
    fitted_to(None, Options.parse(noise=3, fringes="auto"))
    assert not caplog.text
    fitted_to(None, Options.parse(noise=3))
    assert "--noise has no effect" in caplog.text


@needs_data
@pytest.mark.parametrize(("name", "tolerance"), [("kodim01", 0.1), ("kodim05", 0.06), ("kodim23", 0.06)])
def test_photographs(name, tolerance):
    """The first is a stone wall with no flat place."""
    light = sampled(linear(pictures("kodak")[name] / 255) @ (NEUTRAL[:, None] * np.linalg.inv(TO_SRGB)).T)
    levels = np.quantile(light, [0.1, 0.5, 0.9])
    expected = np.sqrt(levels / 200 + (2 / 200) ** 2)
    assert deviations(noise_in(recorded(light, 200, 2)), levels) == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize("read_noise", [0.2, 0.4])
def test_a_quiet_black_level_does_not_hide_the_noise_of_the_lit_part(read_noise):
    rng, light = np.random.default_rng(0), sampled(scene(256, 384, np.float32)) * 100
    light[:, :256] = 0
    np.save("in.npy", np.rint(rng.normal(4 + 2 * rng.poisson(light / 2), read_noise)).astype(np.uint8))
    found = demosaic.info("in.npy", pattern="RGGB")["noise"]
    # At 2 levels for an electron, 36 levels of light have a variance of 72.
    assert (found["shot"][1] * 40 / 255 + found["read"][1]) * 255**2 == pytest.approx(72, rel=0.35)
