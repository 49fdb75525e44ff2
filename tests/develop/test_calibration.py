"""--dark, --flat and --bias, against the formula in float64."""

import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from support import XTRANS, largest_gap, run, sampled
from support.astronomy import write_fits, write_ser
from support.dng import write_dng

import demosaic
from demosaic.options import Options
from demosaic.resolve.calibration import combine, library, shared_masters

SHAPE = (36, 48)


def colors_of(pattern):
    return sampled(np.broadcast_to(np.arange(3), (*SHAPE, 3)), pattern)


def night(pattern="RGGB"):
    """A light, a dark, a flat and a bias. The light is below the dark in places."""
    rng = np.random.default_rng(0)
    bias = rng.integers(490, 530, SHAPE)
    dark = bias + rng.integers(0, 300, SHAPE)
    flat = bias + np.array([5000, 12000, 8000])[colors_of(pattern)] * rng.uniform(0.5, 1, SHAPE)
    return [each.astype(np.uint16) for each in (dark + rng.integers(-200, 6000, SHAPE), dark, flat, bias)]


def formula(light, dark, flat, bias, pattern="RGGB"):
    lit, colors = flat - np.float64(bias), colors_of(pattern)
    means = np.array([lit[colors == color].mean() for color in range(3)])
    return (light - np.float64(dark)) / (lit / means[colors])


def mosaic_of(path, **options):
    return np.squeeze(demosaic.load(path, method="none", **options))


def calibrated(light, pattern="RGGB", **options):
    return np.squeeze(demosaic.reconstruct(light, pattern, "none", **options))


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["numpy", "compiled"])
@pytest.mark.parametrize("pattern", ["GBRG", XTRANS])
def test_arrays_agree_with_the_formula_below_zero_too(pattern, engine):
    light, dark, flat, bias = night(pattern)
    expected, given = formula(light, dark, flat, bias, pattern), {"dark": dark, "flat": flat, "bias": bias}
    assert expected.min() < -100
    assert largest_gap(calibrated(light, pattern, engine=engine, **given), expected.clip(0)) <= 0.51
    assert largest_gap(calibrated(light, pattern, engine=engine, depth="float", **given) * 65535, expected) < 0.05


def test_fits_in_and_out_by_the_command():
    frames = night()
    for name, samples in zip(("light", "dark", "flat", "bias"), frames, strict=True):
        write_fits(f"{name}.fits", samples, BAYERPAT="RGGB")
    run(*"light.fits out.fits -m none --dark dark.fits --flat flat.fits --bias bias.fits".split())
    assert largest_gap(fits.getdata("out.fits") * 65535, formula(*frames)) < 0.05


def test_a_bias_comes_off_the_light_only_without_a_dark():
    light, _, flat, bias = night()
    assert largest_gap(calibrated(light, flat=flat, bias=bias), formula(light, bias, flat, bias).clip(0)) <= 0.51


def test_black_comes_off_a_raw_once_and_stands_in_for_the_bias_of_its_flat():
    light, dark, flat, _ = night()
    # The camera lay otherwise for each.
    for name, samples, turn in (("light", light, 1), ("dark", dark, 6), ("flat", flat, 3)):
        write_dng(f"{name}.dng", samples, black=512, white=16383, orientation=turn)
    result = mosaic_of("light.dng", dark="dark.dng", flat="flat.dng", depth="float")
    assert largest_gap(result * (16383 - 512), formula(light, dark, flat, 512)) < 0.05


@pytest.mark.parametrize("turn", [1, 6])
def test_masters_that_we_wrote_serve_a_raw(turn):
    light, dark, flat, _ = night()
    for name, samples in (("light", light), ("dark", dark), ("flat", flat)):
        write_dng(f"{name}.dng", samples, black=400, white=16383, orientation=turn)
        demosaic.convert(f"{name}.dng", f"{name}.fits", method="none", depth="float")
    from_raws = mosaic_of("light.dng", dark="dark.dng", flat="flat.dng")
    assert largest_gap(mosaic_of("light.dng", dark="dark.fits", flat="flat.fits"), from_raws) <= 1


@pytest.mark.parametrize("unit", [1, 65535])
def test_float_masters_in_counts_or_with_white_at_one(unit):
    light, *others = night()
    given = {role: (each / unit).astype(np.float32) for role, each in zip(library.ROLES, others, strict=True)}
    assert largest_gap(calibrated(light, **given), formula(light, *others).clip(0)) <= 0.55


def test_a_dead_spot_in_the_flat_is_left_alone():
    light, _, flat, bias = night()
    flat[4, 4], flat[5, 5], flat[6, 7] = bias[4, 4], 0, bias[6, 7] + 3
    result = calibrated(light, flat=flat, bias=bias, depth="float") * 65535
    for spot in ((4, 4), (5, 5), (6, 7)):
        assert result[spot] == pytest.approx(float(light[spot]) - bias[spot], abs=0.05)


def test_blown_highlights_stay_white_under_a_flat():
    write_dng("in.dng", np.full(SHAPE, 65535, np.uint16), neutral=(0.5, 1, 0.7))
    assert demosaic.load("in.dng", flat=night()[2], method="bilinear").min() == 65535


def noisy_darks(count, seed=1):
    return np.random.default_rng(seed).normal(night()[1], 8, (count, *SHAPE)).round().astype(np.uint16)


@pytest.mark.parametrize(("count", "held"), [(3, 64), (12, 64), (11, 5)])
def test_a_folder_is_combined_without_its_cosmic_rays(count, held, monkeypatch):
    monkeypatch.setattr(combine, "MOST_HELD", held)
    darks = noisy_darks(count)
    expected = darks.mean(axis=0)
    darks[0, 3, 3] = darks[-1, 9, 9] = 40000
    expected[3, 3], expected[9, 9] = darks[1:, 3, 3].mean(), darks[:-1, 9, 9].mean()
    Path("darks").mkdir()
    Path("darks/notes.txt").write_text("cold")
    for index, dark in enumerate(darks):
        np.save(f"darks/{index:02}.npy", dark)
    gaps = np.abs(5000.0 - calibrated(np.full(SHAPE, 5000, np.uint16), dark="darks") - expected)
    assert gaps[3, 3] < 2
    assert gaps[9, 9] < 2
    assert np.mean(gaps > 0.51) < 0.002


def test_flats_of_a_fading_sky_are_no_outliers():
    flats = night()[2] * np.array([1, 1, 1, 1.01, 2])[:, None, None]
    mean = combine.ClippedMean(flats[0], varying_light=True)
    for flat in flats[1:]:
        mean.add(flat)
    assert largest_gap(mean.result(), flats.mean(axis=0)) < 0.01


def test_memory_does_not_grow_with_the_number_of_frames(monkeypatch):
    frame = np.zeros((1000, 1000), np.uint16)
    monkeypatch.setattr(combine, "HELD_BYTES", 4 * frame.nbytes)
    tracemalloc.start()
    mean = combine.ClippedMean(frame)
    for _ in range(49):
        mean.add(frame)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * frame.nbytes


def test_a_video_or_a_dump_of_darks():
    light, darks = night()[0], noisy_darks(2)
    light.tofile("light.raw")
    darks.tofile("darks.raw")
    write_ser("darks.ser", darks)
    for name in ("darks.raw", "darks.ser"):
        result = mosaic_of("light.raw", size="48x36", pixel_format="bayer_rggb16le", dark=name)
        assert largest_gap(result, (light - darks.mean(axis=0)).clip(0)) <= 0.51


def test_frames_that_do_not_fit_are_refused_with_both_values():
    light, dark, *_ = night()
    with pytest.raises(demosaic.InputError, match="the dark is 48 x 30 pixels, and this frame is 48 x 36"):
        calibrated(light, dark=dark[:30])
    with pytest.raises(demosaic.InputError, match="the flat has the pattern GRBG, and this frame has RGGB"):
        calibrated(light, flat=write_fits("flat.fits", dark, BAYERPAT="GRBG"))
    with pytest.raises(demosaic.InputError, match="no light in red above its bias"):
        calibrated(light, flat=dark, bias=dark)
    Path("darks").mkdir()
    with pytest.raises(demosaic.InputError, match="darks: this folder holds no frames"):
        calibrated(light, dark="darks")
    np.save("darks/a.npy", dark)
    np.save("darks/b.npy", dark[:30])
    with pytest.raises(demosaic.InputError, match=r"b\.npy: this dark is 48 x 30 pixels, and the first is 48 x 36"):
        calibrated(light, dark="darks")


def even(path, level, **cards):
    Path(path).parent.mkdir(exist_ok=True)
    return write_fits(path, np.full(SHAPE, level, np.uint16), BAYERPAT="RGGB", **cards)


@pytest.mark.parametrize(("seconds", "warned"), [(310.0, True), (300.1, False)])
def test_a_dark_of_nearly_the_same_exposure_is_used(seconds, warned, caplog):
    result = mosaic_of(even("light.fits", 900, EXPTIME=300), dark=even("dark.fits", 200, EXPTIME=seconds))
    assert (result == 700).all()
    assert ("an exposure of 310 s, and this frame has an exposure of 300 s" in caplog.text) == warned


@pytest.mark.parametrize("card", ["EXPTIME", "GAIN", "ISOSPEED", "OFFSET"])
def test_a_dark_of_other_settings_is_refused_unless_forced(card):
    light, dark = even("light.fits", 900, **{card: 300}), even("dark.fits", 200, **{card: 120})
    with pytest.raises(demosaic.InputError, match=r"120.*this frame has.*300.*--force-calibration"):
        mosaic_of(light, dark=dark)
    assert (mosaic_of(light, dark=dark, force_calibration=True) == 700).all()


@pytest.mark.parametrize("card", ["EXPTIME", "GAIN", "SET-TEMP"])
def test_each_light_gets_the_darks_that_match(card):
    for index, (value, level) in enumerate([(60, 100), (300, 500), (60, 102), (300, 504), (5, 10)]):
        even(f"darks/{index}.fits", level, **{card: value})
    lights = [even(f"lights/{value}.fits", 1000, **{card: value}) for value in (60, 300)]
    assert [mosaic_of(light, dark="darks")[0, 0] for light in lights] == [899, 498]
    joined = b"".join(Path(light).read_bytes() for light in lights)
    assert [frame[0, 0] for frame in demosaic.frames(joined, method="none", dark="darks")] == [899, 498]
    with pytest.raises(demosaic.InputError, match="this frame does not state its own"):
        mosaic_of(even("unknown.fits", 1000), dark="darks")


def test_a_batch_takes_each_lights_darks_from_a_library():
    for seconds, level in (60, 100), (300, 500):
        even(f"darks/{seconds}.fits", level, EXPTIME=seconds)
        even(f"lights/{seconds}.fits", 1000, EXPTIME=seconds)
    run("batch", "lights", "-o", "out", "--format", "npy", "-m", "none", "--dark", "darks", "--depth", 16, "-j", 2)
    assert [np.load(f"out/{seconds}.npy").max() for seconds in (60, 300)] == [900, 500]
    done = run("batch", "lights", "-o", "other", "-m", "none", "--dark", "darks/60.fits", status=1)
    assert "300.fits: the dark has an exposure of 60 s" in done.err


def test_a_clipped_flat_and_a_dark_above_the_light_are_refused_unless_forced():
    light, _, flat, _ = night()
    wrong = {"flat": np.minimum(flat * 8.0, 65535).astype(np.uint16), "dark": light + np.uint16(20000)}
    for role, cause in ("flat", "flat is clipped"), ("dark", "far above this frame"):
        with pytest.raises(demosaic.InputError, match=f"{cause}.*--force-calibration"):
            calibrated(light, **{role: wrong[role]})
    assert not calibrated(light, dark=wrong["dark"], force_calibration=True).any()


def test_frames_are_combined_once_and_again_when_they_change(monkeypatch):
    light, dark, *_ = night()
    combined, real = [], library.combined
    monkeypatch.setattr(library, "combined", lambda frames, role: combined.append(role) or real(frames, role))
    np.save("dark.npy", dark)
    with shared_masters(Options.parse(dark="dark.npy")) as options:
        in_a_worker = pickle.loads(pickle.dumps(options))
        assert np.array_equal(library.master_of("dark", in_a_worker, library.Wanted({}, 0)).frame.samples, dark)
    assert combined == ["dark"]
    assert np.array_equal(calibrated(light, dark="dark.npy"), calibrated(light, dark="dark.npy"))
    assert combined == ["dark"] * 2
    np.save("dark.npy", np.zeros(SHAPE, np.uint32))
    assert np.array_equal(calibrated(light, dark="dark.npy"), light)


def test_a_master_is_made_again_for_another_curve():
    np.save("dark.npy", np.full(SHAPE, 100, np.uint16))
    np.save("light.npy", np.full(SHAPE, 300, np.uint16))
    for white in 2000, 4000:
        options = {"pattern": "RGGB", "method": "none", "depth": "float", "decompand": (1000, white), "white": white}
        np.testing.assert_allclose(demosaic.load("light.npy", dark="dark.npy", **options), 0.2, rtol=1e-5)
