"""What a conversion reports is what it did, and a guess that is not sure says so."""

import json

import numpy as np
import pytest
from support import ROOT, largest_gap, run, sampled, scene, write_png

import demosaic
from demosaic.core.pattern import Pattern

DUSK = ROOT / "sample_data/dusk.dng"


@pytest.mark.slow
def test_each_preset_runs_a_denoiser_of_its_own_and_names_it():
    networks = {"fast": "denoise-small", "balanced": "denoise", "best": "denoise-large"}
    for preset, network in networks.items():
        line = json.loads(run("batch", DUSK, "-o", preset, "--denoise", "auto", "-m", preset, "--json").out)
        assert (line["method"], list(line["weights"])) == (network, [network])
    assert "denoise-small" in run(DUSK, "out.png", "--photo", "-m", "fast", "-v").err
    assert len({demosaic.load(DUSK, denoise=1, method=preset).tobytes() for preset in networks}) == 3


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"white_balance": "auto"}, {"exposure": "auto"}, {"denoise": "auto"}], ids=str)
def test_a_black_first_frame_settles_nothing(options):
    frame = np.random.default_rng(0).normal(sampled(scene(128, 128)) * 0.5, 5).clip(0).astype(np.uint8)
    np.save("in.npy", np.stack([0 * frame, frame, frame, frame]))
    alone = demosaic.reconstruct(frame, "RGGB", **options)
    assert largest_gap(list(demosaic.frames("in.npy", pattern="RGGB", **options))[-1], alone) <= 1
    develop = demosaic.Developer("RGGB", **options)
    develop(0 * frame)
    assert largest_gap(develop(frame), alone) <= 1


def test_left_aligned_samples_are_not_said_to_have_fewer_bits():
    np.save("in.npy", sampled(scene(dtype=np.uint16)) >> 6 << 4)
    assert "add --bits 14" not in run("in.npy", "out.png", "-p", "RGGB").err
    np.save("in.npy", sampled(scene(dtype=np.uint16)) >> 2)
    assert "add --bits 14" in run("in.npy", "other.png", "-p", "RGGB").err


def test_rgb_ir_is_not_taken_for_bayer():
    light = scene(192, 192, np.float32) * (0.4, 0.8, 0.5)
    mosaic = Pattern.parse("rgb-ir").sample(light, 0.15 * light.mean(2))
    with pytest.raises(demosaic.InputError, match="rgb-ir"):
        demosaic.reconstruct(mosaic, "auto")


def test_floats_up_to_255_are_not_scored_as_if_white_were_1(caplog):
    truth = scene()
    result = demosaic.reconstruct(sampled(truth), "RGGB", "bilinear")
    demosaic.score(truth.astype(float), result.astype(float))
    assert "white" in caplog.text


def test_a_function_that_returns_nan_is_an_error():
    with pytest.raises(demosaic.DemosaicError, match="NaN"):
        demosaic.reconstruct(sampled(scene()), "RGGB", lambda tile: np.full((*tile.shape, 3), np.nan))


def test_both_engines_break_ties_in_ahd_alike():
    squares = np.random.default_rng(0).integers(0, 256, (32, 32), np.uint8).repeat(3, 0).repeat(3, 1)
    numpy, compiled = (demosaic.reconstruct(squares, "RGGB", "ahd", engine=each) for each in ("numpy", "compiled"))
    assert largest_gap(numpy, compiled) <= 1


def test_a_simulated_png_names_its_pattern():
    run("mosaic", write_png("truth.png", scene()), "mosaic.png", "-p", "GBRG")
    assert demosaic.info("mosaic.png")["pattern"] == "GBRG"
