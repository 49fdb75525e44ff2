"""The plane language means what the same formulas mean in numpy, on both back ends."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import correlate
from skimage.color import rgb2lab
from support import XTRANS, largest_gap, noise, sampled, scene
from support.programs import computed, on_arrays, on_planes, program_of, random_steps

import demosaic
from demosaic.core.spaces import SPACES
from demosaic.methods.shared.cielab import srgb_to_lab
from demosaic.planes import Rgb, matmul, select
from demosaic.planes.color import encode, srgb_levels
from demosaic.planes.convolution import Convolution
from demosaic.planes.filters import box, separable


@pytest.mark.slow
@settings(max_examples=15)
@given(
    seed=st.integers(0, 10**6),
    period=st.sampled_from([(1, 1), (2, 2), (2, 2), (3, 2), (1, 4)]),
    dtypes=st.tuples(*[st.sampled_from(["u1", "i1", "u2", "i2", "f4"])] * 2),
    shape=st.tuples(st.integers(2, 20), st.integers(2, 150)),
    channels=st.sampled_from([1, 3]),
)
def test_random_programs_give_numpys_very_bits(engine, seed, period, dtypes, shape, channels):
    rng = np.random.default_rng(seed)
    steps = random_steps(rng, int(rng.integers(3, 12)))
    samples = (rng.uniform(-100 * (dtypes[0][0] != "u"), 100, shape)).astype(dtypes[0])
    expected = on_arrays(steps, samples, channels)
    if dtypes[1] != "f4":
        expected = np.rint(expected).clip(np.iinfo(dtypes[1]).min, np.iinfo(dtypes[1]).max)
    result = computed(lambda grid: on_planes(steps, grid, channels), samples, engine, period, dtypes[1])
    assert np.array_equal(result, expected)


@pytest.mark.parametrize("method", ["alias-cancel", "bilinear", "learned-small"])
def test_every_target_gives_the_same_picture(engine, method):
    mosaic = sampled(scene(40, 150))
    by_numpy, other = (demosaic.reconstruct(mosaic, "RGGB", method, engine=each) for each in ("numpy", engine))
    assert largest_gap(by_numpy, other) <= (method == "learned-small")


@pytest.mark.slow
@pytest.mark.parametrize("pattern", [XTRANS, "GGBB/RRGG/RRGG/GGBB", "RGB/GBR/BRG"])
def test_the_engines_agree_on_other_patterns(pattern):
    pytest.importorskip("llvmlite")
    for shape in (6, 7), (41, 113):
        mosaic = sampled(scene(*shape, np.uint16), pattern)
        assert largest_gap(*(demosaic.reconstruct(mosaic, pattern, engine=e) for e in ("numpy", "compiled"))) <= 1


def test_logarithms_and_powers_are_good_to_float32(engine):
    values = np.geomspace(1e-20, 1e20, 4000, dtype=np.float32).reshape(2, -1)
    exact = np.log2(values, dtype=float)[..., None]
    assert computed(lambda grid: grid.each(lambda p: p.log2()), values, engine) == pytest.approx(exact, 2e-7, 3e-7)
    assert largest_gap(computed(lambda grid: grid.each(lambda p: p.rough_log2()), values, engine), exact) < 0.09
    powers = computed(lambda grid: grid.each(lambda p: p.exp2()), np.float32(exact[..., 0]), engine)
    assert powers == pytest.approx(np.exp2(np.float32(exact), dtype=float), 3e-7, 0)


def test_cielab_is_scikit_images(engine):
    samples = noise(8, 30, dtype=np.float32)
    rgb = np.dstack([samples, samples**2, 1 - samples])

    def lab(grid):
        return Rgb(grid, grid * grid, grid.each(lambda plane: 1 - plane)).by_pixel(srgb_to_lab)

    assert largest_gap(computed(lab, samples, engine), rgb2lab(rgb)) < 0.02


@pytest.mark.parametrize("space", SPACES.values(), ids=str)
def test_transfer_functions_are_those_of_the_spaces(space):
    light = np.linspace(-0.01, 1.2, 2000, dtype=np.float32).reshape(2, -1)
    result = computed(lambda grid: grid.each(lambda plane: encode(plane, space.transfer)), light)
    assert largest_gap(result[..., 0], space.transfer.encode(light.astype(float))) < 1e-6


def test_the_short_srgb_curve_is_within_a_fiftieth_of_a_level_of_the_standards(engine):
    light = np.concatenate([-np.geomspace(1e30, 1e-6, 99), np.geomspace(1e-6, 1, 9802), np.geomspace(1, 1e30, 99)])
    standard = np.where(light <= 0.0031308, 12.92 * light, 1.055 * abs(light) ** (1 / 2.4) - 0.055)  # IEC 61966-2-1
    levels = computed(lambda grid: grid.each(srgb_levels), light.astype(np.float32).reshape(100, 100), engine)
    assert np.abs(levels.ravel().clip(0, 255) - 255 * standard.clip(0, 1)).max() < 0.021


@pytest.mark.parametrize(("period", "staggered"), [((1, 1), 0), ((2, 4), 0), ((2, 2), 1), ((3, 3), 1), ((4, 4), 1)])
def test_a_convolution_is_scipys(engine, period, staggered):
    samples, kernels = noise(9, 270, dtype=np.float32), noise(11, 2, 3, 3, dtype=np.float32) - 0.5

    def convolved(grid):
        result = Convolution(kernels.reshape(11, -1), staggered)(
            grid.each(lambda plane: matmul(np.eye(2), [plane, plane * plane]))
        )
        return [result.each(lambda plane, k=k: plane[k]) for k in (0, 5, 10)]

    expected = [
        sum(correlate(samples**power, kernel, mode="mirror") for power, kernel in enumerate(kernels[k], 1))
        for k in (0, 5, 10)
    ]
    assert largest_gap(computed(convolved, samples, engine, period), np.dstack(expected)) < 1e-5


def test_the_halo_comes_from_the_graph():
    assert program_of(lambda grid: separable(grid, box(9), box(3))).halo == (-1, -2, 1, 2)


def test_a_sum_at_two_places_is_one_node():
    def twice(grid):
        return grid.each(lambda plane: (plane + plane.at(0, 1)) * (plane.at(3, 2) + plane.at(3, 3)))

    assert [node.operation for node in program_of(twice, (1, 1)).nodes].count("add") == 1


def test_mistakes_are_explained_as_the_graph_is_built():
    for mistake, words in [
        (lambda plane: plane if plane > 0 else -plane, "use select"),
        (lambda plane: select(plane, 1, 0), "comparison"),
        (lambda plane: matmul(np.eye(2), [plane]), "does not fit"),
        (lambda plane: matmul(np.ones((2, 1)), [plane]) + matmul(np.ones((3, 1)), [plane]), "do not go together"),
    ]:
        with pytest.raises((TypeError, ValueError), match=words):
            program_of(lambda grid, mistake=mistake: grid.each(mistake))


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
@pytest.mark.parametrize("share", [0, 0.1, 0.5])
def test_a_matrix_may_be_mostly_zeros(engine, share):
    rng, samples = np.random.default_rng(0), noise(6, 70, dtype=np.float32)
    matrix, bias = rng.normal(size=(21, 9)) * (rng.random((21, 9)) < share), rng.normal(size=21)

    def channels(grid):
        product = grid.each(lambda plane: matmul(matrix, [plane + number for number in range(9)], bias))
        return [product.each(lambda plane, row=row: plane[row]) for row in range(21)]

    expected = (samples[..., None] + np.arange(9)) @ matrix.T + bias
    assert largest_gap(computed(channels, samples, engine), expected) < 1e-4
