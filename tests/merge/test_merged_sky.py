"""`merge` on the frames of a telescope."""

import numpy as np
import pytest
from astropy.io import fits
from support import ROOT, largest_gap, run, sampled
from support.astronomy import write_fits, write_ser
from support.bursts import COLUMNS, ROWS, SKY, photometry, report, shoot_sky, starlight

import demosaic

DITHERS = np.random.default_rng(0).uniform(-9, 9, (24, 2)) * (np.arange(24) > 0)[:, None]


def stacked(*arguments):
    frames = report(*arguments, output="out.fits")
    return np.moveaxis(fits.getdata("out.fits"), 0, 2).astype(float), frames


def test_dithered_stars_keep_their_flux_and_the_sky_gets_quiet():
    picture, frames = stacked(*shoot_sky([starlight(*each) for each in DITHERS]))
    assert largest_gap([frame["shift"] for frame in frames], DITHERS) < 0.15
    shares = photometry(picture)
    assert shares.mean(0) == pytest.approx(1, abs=0.02)
    assert shares.std(0).max() < 0.06
    assert picture[12:18, 20:-20, 1].std() < SKY**0.5 / 3


def test_one_frame_is_interpolated_as_for_photometry():
    (name,) = shoot_sky([starlight()])
    merged, single = (
        function(name, method="photometric", depth="float") for function in (demosaic.merge, demosaic.load)
    )
    assert merged == pytest.approx(single, rel=0.03)


def test_a_meridian_flip_and_field_rotation_are_followed():
    turns = [0, 0, 180, 180.4, -7, 25]
    picture, frames = stacked(
        *shoot_sky([starlight(*shift, turn) for shift, turn in zip(DITHERS, turns, strict=False)])
    )
    assert [(frame["degrees"] - turn + 180) % 360 for frame, turn in zip(frames, turns, strict=True)] == pytest.approx(
        [180] * 6, abs=0.15
    )
    assert photometry(picture).mean(0) == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize(("count", "flux"), [(4, 20_000), (15, 2500), (12, 1500), (40, 3500)])
def test_a_few_stars_in_a_large_vignetted_frame_are_enough(count, flux):
    rows, columns = np.ogrid[:900, :1400]
    stars, shifts = np.random.default_rng(count).uniform(40, (860, 1360), (count, 2)), [(0, 0), (12.3, -20.7)]

    def field(places):
        spots = sum(
            np.exp(-((rows - row) ** 2) / 1.2) * np.exp(-((columns - column) ** 2) / 1.2) for row, column in places
        )
        return (SKY + spots * flux / 3.8) * (1.3 - ((rows - 450) ** 2 + (columns - 700) ** 2) / 1.4e6)

    names = shoot_sky([field(stars + shift)[..., None].repeat(3, 2) for shift in shifts])
    second = stacked(*names)[1][1]
    assert second["shift"] == pytest.approx(shifts[1], abs=0.2) and second["stops"] == 0


@pytest.mark.parametrize(("stars", "sky", "stops"), [(1, 2, 0), (0.5, 1, -1), (0, 2, 0)])
def test_the_gain_follows_the_stars_and_not_the_plain_sky_between_them(stars, sky, stops):
    rows, columns = np.ogrid[:900, :1400]
    places = np.random.default_rng(0).uniform(40, (860, 1360), (30, 2))
    spots = sum(np.exp(-((rows - y) ** 2) / 3) * np.exp(-((columns - x) ** 2) / 3) for y, x in places)[..., None] * 600
    lights = [SKY + spots * bool(stars), SKY * sky + spots * stars]
    frames = stacked(*shoot_sky([each.repeat(3, 2) for each in lights]))[1]
    assert frames[1]["stops"] == pytest.approx(stops, abs=0.1) and not frames[1]["left_out"]


def test_a_linear_merge_gives_bright_and_faint_stars_one_shape():
    def peaks(scale):
        names = shoot_sky([(starlight(*each) - SKY) * scale + SKY for each in DITHERS[:12]])
        return np.sort(stacked(*names)[0][..., 1].ravel() - SKY)[-60:].sum() / scale

    assert peaks(2) == pytest.approx(peaks(0.1), rel=0.02)


@pytest.mark.parametrize("crossed", [0, 1, 5], ids=["the reference", "the second frame", "a later frame"])
def test_a_satellite_is_rejected(crossed):
    lights, trail = [starlight(*each) for each in DITHERS[:8]], np.exp(-((ROWS - 40 - 0.4 * COLUMNS) ** 2) / 2)
    clean, _ = stacked(*shoot_sky(lights))
    lights[crossed] = lights[crossed] + 2000 * trail[..., None]
    left = (stacked(*shoot_sky(lights))[0] - clean)[
        np.roll(trail, np.rint(-DITHERS[crossed]).astype(int), (0, 1)) > 0.5
    ]
    assert abs(np.median(left)) < 3 and np.quantile(left, 0.9) < 30


def test_changes_of_seeing_and_of_the_sky_do_not_change_the_flux():
    glow = (COLUMNS / COLUMNS.max())[..., None] * (30, 20, 10)
    lights = [starlight(*each, fwhm=1.9 + 0.3 * (n % 4)) + n * (20 + glow / 8) for n, each in enumerate(DITHERS[:16])]
    picture, frames = stacked(*shoot_sky(lights))
    assert min(frame["weight"] for frame in frames) > 0.4
    assert photometry(picture).mean(0) == pytest.approx(1, abs=0.03)


def test_frames_are_calibrated_before_they_are_moved():
    pattern = np.random.default_rng(1).uniform(0, 300, ROWS.shape).round()
    write_fits("dark.fits", pattern.astype(np.uint16), BAYERPAT="RGGB", ROWORDER="TOP-DOWN", EXPTIME=60.0)
    names = shoot_sky([starlight(*each) + pattern[..., None] for each in DITHERS[:6]])
    sky = stacked(*names, "--dark", "dark.fits")[0][12:18, 20:-20, 1] * 65535
    assert sky.mean() == pytest.approx(SKY, rel=0.01) and sky.std() < 22


def test_a_planet_against_black_is_followed():
    def planet(down, right):
        y, x = ROWS - 90 - down, COLUMNS - 120 - right
        return (np.sqrt((1 - (y**2 + x**2) / 30**2).clip(0)) * (1 + 0.15 * np.sin(y / 2)))[..., None] * (180, 150, 110)

    shifts = DITHERS[:6] * 4
    video = np.random.default_rng(0).poisson([sampled(planet(*each)) for each in shifts]).clip(0, 255)
    frames = report(write_ser("planet.ser", video.astype(np.uint8), bits=8))
    assert [frame["frame"] for frame in frames] == [1, 2, 3, 4, 5, 6]
    assert largest_gap([frame["shift"] for frame in frames], shifts) < 0.3


def test_the_header_of_the_reference_is_kept():
    run("merge", ROOT / "sample_data/sky/lights", "-o", "out.fits")
    header, count = fits.getheader("out.fits"), len(list((ROOT / "sample_data/sky/lights").iterdir()))
    assert (header["EXPTIME"], header["NCOMBINE"]) == (60, count)
