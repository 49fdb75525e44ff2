"""DNG's ways of storing samples, its colour tags and its opcodes, against values worked out from the specification."""

import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from support import noise
from support.dng import XYZ_TO_SRGB, gain_map, opcode_list, write_dng, write_pieces
from support.reading import frame_in

import demosaic
from demosaic import InputError

SAMPLES = noise(40, 56, dtype=np.uint16) >> 4
EVEN = np.full((12, 16), 1000, np.uint16)
TUNGSTEN = np.array([[1.3, -0.2, 0], [0.1, 0.9, 0.1], [0, 0.2, 0.6]]) @ XYZ_TO_SRGB


def lossless(samples, shape, predictor=1):
    shaped = np.ascontiguousarray(samples).reshape(shape)
    return bytes(imagecodecs.jpeg_encode(shaped, lossless=True, predictor=predictor, bitspersample=12))


def tiles(samples, side=32):
    padded = np.pad(samples, [(0, -length % side) for length in samples.shape])
    return [tile for row in np.split(padded, len(padded) // side) for tile in np.hsplit(row, padded.shape[1] // side)]


@pytest.mark.parametrize(("shape", "predictor"), [((32, 32), 1), ((32, 16, 2), 1), ((16, 64), 6), ((16, 16, 4), 7)])
def test_lossless_jpeg_tiles_of_any_shape(shape, predictor):
    pieces = [lossless(tile, shape, predictor) for tile in tiles(SAMPLES)]
    write_pieces("in.dng", SAMPLES.shape, pieces, tile=(32, 32), overwritten={"Compression": 7})
    assert np.array_equal(frame_in("in.dng").samples, SAMPLES)


def test_lossless_jpeg_strips_of_which_the_last_is_short():
    pieces = [lossless(SAMPLES[top : top + 16], (-1, 28, 2)) for top in (0, 16, 32)]
    write_pieces("in.dng", SAMPLES.shape, pieces, rows=16, overwritten={"Compression": 7})
    assert np.array_equal(frame_in("in.dng").samples, SAMPLES)


@pytest.mark.parametrize("ending", [b"", bytes(2000), b"\xff", b"\xff\xd9"])
def test_jpeg_data_that_ends_early_is_refused(ending):
    whole = lossless(SAMPLES, SAMPLES.shape)
    write_pieces("in.dng", SAMPLES.shape, [whole[: len(whole) // 2] + ending], overwritten={"Compression": 7})
    with pytest.raises(InputError, match="damaged"):
        frame_in("in.dng")


@pytest.mark.parametrize("missing", [1, 2])
@pytest.mark.parametrize("padding", [0, 3])
def test_jpeg_data_needs_no_whole_end_marker(missing, padding):
    for seed in range(20):
        samples = noise(8, 8, dtype=np.uint16, seed=seed) >> 4
        piece = lossless(samples, samples.shape)[:-missing] + bytes(padding)
        write_pieces("in.dng", samples.shape, [piece], overwritten={"Compression": 7})
        assert np.array_equal(frame_in("in.dng").samples, samples)


@pytest.mark.parametrize("planes", ["contig", "separate"])
@pytest.mark.parametrize(
    "storage", [{}, {"rowsperstrip": 16}, {"tile": (16, 32), "compression": "zlib", "predictor": True}]
)
def test_two_samples_at_each_site_are_two_exposures_with_their_own_levels(planes, storage, caplog):
    both = np.stack([SAMPLES + 10, SAMPLES // 4 + 20], axis=2 if planes == "contig" else 0)
    storage = storage | {"planarconfig": planes, "photometric": "minisblack"}
    write_dng("in.dng", both, storage=storage, black=(10, 20), white=(8010, 2020))
    with tifffile.TiffFile("in.dng", mode="r+b") as file:
        file.pages[0].tags["PhotometricInterpretation"].overwrite(32803)
    assert demosaic.load("in.dng", method="none", depth="float") * 8000 == pytest.approx(SAMPLES, abs=0.01)
    assert "holds 2 exposures" in caplog.text
    assert demosaic.load("in.dng", method="none", depth="float", frame=2) * 2000 == pytest.approx(
        SAMPLES // 4, abs=0.01
    )


def differenced(rows, distance):
    return np.hstack([rows[:, :distance], rows[:, distance:] - rows[:, :-distance]])


@pytest.mark.parametrize(("predictor", "distance"), [(2, 1), (34892, 2), (34893, 4)])
def test_integer_predictors(predictor, distance):
    piece = zlib.compress(differenced(SAMPLES, distance).astype("<u2").tobytes())
    write_pieces("in.dng", SAMPLES.shape, [piece], overwritten={"Predictor": predictor})
    assert np.array_equal(frame_in("in.dng").samples, SAMPLES)


@pytest.mark.parametrize("bits", [16, 24, 32])
@pytest.mark.parametrize(("predictor", "distance"), [(3, 1), (34894, 2), (34895, 4)])
def test_float_predictors(bits, predictor, distance):
    values = (SAMPLES // 4 + 1) / np.float32(1024)
    if bits == 24:  # seven bits of exponent, biased by 63, and sixteen of fraction
        words = values.view(np.uint32) - (64 << 23) >> 7
        stored = words.astype(">u4").view(np.uint8).reshape(40, 56, 4)[..., 1:]
    else:
        stored = values.astype(f">f{bits // 8}").view(np.uint8).reshape(40, 56, -1)
    piece = zlib.compress(differenced(stored.swapaxes(1, 2).reshape(40, -1), distance).tobytes())
    write_pieces("in.dng", values.shape, [piece], "f4", overwritten={"Predictor": predictor, "BitsPerSample": bits})
    assert np.array_equal(frame_in("in.dng").samples, values)


def test_sub_tile_blocks():
    write_dng("in.dng", SAMPLES.reshape(20, 2, 14, 4).swapaxes(1, 2).reshape(40, 56), block_size=(2, 4))
    assert np.array_equal(frame_in("in.dng").samples, SAMPLES)


def test_a_large_uncompressed_picture_outlives_its_file_and_leaves_it_as_it_is(tmp_path):
    samples = np.tile(SAMPLES, (40, 40))
    before = write_dng(tmp_path / "in.dng", samples, linearization=np.arange(4096) * 2).read_bytes()
    assert np.array_equal(frame_in("in.dng").samples, 2 * samples)
    assert (tmp_path / "in.dng").read_bytes() == before


@pytest.mark.parametrize(
    "settings",
    [
        {"overwritten": {"Compression": 9}},
        {"overwritten": {"Predictor": 77}},
        {"backward_version": (2, 0, 0, 0)},
        {"list_2": struct.pack(">5I", 1, 99, 0, 0, 0)},
    ],
)
def test_what_is_not_supported_is_refused_and_not_called_damaged(settings):
    with pytest.raises(InputError, match="not supported") as refusal:
        frame_in(write_pieces("in.dng", SAMPLES.shape, [zlib.compress(SAMPLES.tobytes())], **settings))
    assert "damaged" not in str(refusal.value)


@pytest.mark.parametrize("daylight", [1, 20, 21, 23])
def test_the_daylight_matrix_is_found_in_either_place(daylight):
    first = {"matrix": XYZ_TO_SRGB, "illuminant": daylight, "second_matrix": TUNGSTEN, "second_illuminant": 17}
    second = {"matrix": TUNGSTEN, "illuminant": 17, "second_matrix": XYZ_TO_SRGB, "second_illuminant": daylight}
    for tags in first, second:
        assert np.allclose(frame_in(write_dng("in.dng", EVEN, **tags)).camera.to_srgb, np.eye(3), atol=1e-3)


def test_a_calibration_with_a_foreign_signature_is_void():
    skew = [[1, 0.2, 0], [0, 1, 0], [0, 0, 1]]
    cameras = [
        frame_in(write_dng("in.dng", EVEN, body_matrix=skew, body_signature=name)).camera for name in (None, "x")
    ]
    assert [np.allclose(camera.to_srgb, np.eye(3), atol=1e-3) for camera in cameras] == [False, True]


def test_tags_follow_the_order_of_the_color_planes():
    tags = {"matrix": XYZ_TO_SRGB[::-1], "neutral": (0.25, 1, 0.5), "noise_profile": np.arange(1, 7) / 1e4}
    camera = frame_in(write_dng("in.dng", EVEN, plane_colors=(2, 1, 0), **tags)).camera
    assert camera.as_shot.tolist() == [2, 1, 4]
    assert np.allclose(camera.to_srgb, np.eye(3), atol=1e-3)
    assert camera.noise_profile[0].tolist() == [5e-4, 6e-4]


def test_bad_pixels_by_value_and_by_list():
    whole = EVEN.copy()
    whole[::2, ::2] = 500
    marked = whole.copy()
    marked[0, 0], marked[5, 5], marked[9, 1], marked[:, 10] = 0, 0, 9, 4000
    listed = struct.pack(">9I", 0, 1, 1, 9, 1, 0, 10, 12, 11)
    write_dng("in.dng", marked, list_1=opcode_list((4, struct.pack(">2I", 0, 0)), (5, listed)))
    assert np.array_equal(frame_in("in.dng").samples, whole)


def over(area, count, dtype, values, pitch=1, plane=0):
    return struct.pack(">9I", *area, plane, 1, pitch, pitch, count) + np.asarray(values, dtype).tobytes()


WHOLE = (0, 0, 12, 16)
ROWS, COLUMNS = np.indices(EVEN.shape)


@pytest.mark.parametrize(
    ("tag", "opcodes", "expected"),
    [
        ("list_1", [(7, over(WHOLE, 1001, ">u2", np.arange(1001) * 3))], 3000),
        ("list_1", [(8, over(WHOLE, 2, ">f8", (5, 1, 0.001)))], 2005),
        ("list_2", [(8, over(WHOLE, 1, ">f8", (0.2, 2)))], 2000 + 13107),
        ("list_2", [(10, over(WHOLE, 12, ">f4", np.arange(12) / 65535))], 1000 + ROWS),
        (
            "list_2",
            [(13, over((0, 2, 12, 16), 7, ">f4", [2] * 7, 2))],
            1000 + 1000 * ((ROWS | COLUMNS) % 2 == 0) * (COLUMNS > 1),
        ),
        ("list_3", [(12, over(WHOLE, 12, ">f4", [3] * 12, plane=2))], 1000 + 2000 * (ROWS & COLUMNS & 1)),
        ("list_2", [gain_map(WHOLE, [[2]]), (11, over(WHOLE, 16, ">f4", [0.2] * 16))], 2000 + 13107),
    ],
)
def test_opcodes_that_change_values(tag, opcodes, expected):
    frame = frame_in(write_dng("in.dng", EVEN, **{tag: opcode_list(*opcodes)}))
    assert (frame.samples == expected).all()
    assert not frame.camera.gain_maps


def test_trimming_moves_the_pattern():
    frame = frame_in(write_dng("in.dng", SAMPLES, list_2=opcode_list((6, struct.pack(">4I", 1, 2, 21, 32)))))
    assert np.array_equal(frame.samples, SAMPLES[1:21, 2:32])
    assert str(frame.pattern) == "GBRG"


def test_lens_opcodes_are_parsed():
    warp, vignette = (
        struct.pack(">I8d", 1, 1, 0.1, 0, 0, 0.02, 0, 0.4, 0.6),
        struct.pack(">7d", 0.5, 0, 0, 0, 0, 0.3, 0.7),
    )
    camera = frame_in(write_dng("in.dng", EVEN, list_3=opcode_list((3, vignette), (1, warp)))).camera
    assert camera.warps[0].radial.tolist() == [[1, 0, 0.1, 0, 0, 0, 0]] * 3
    assert camera.warps[0].tangential.tolist() == [[0.02, 0]] * 3
    assert (camera.warps[0].centre, camera.vignettes[0].centre) == ((0.6, 0.4), (0.7, 0.3))
