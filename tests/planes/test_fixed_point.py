"""Programs on 8-bit samples run in 16-bit integers exactly when that gives the bits of float32."""

import operator

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import noise
from support.programs import computed, on_arrays, on_planes, program_of

from demosaic.engine.backends import make_kernel
from demosaic.methods.classic import bilinear, malvar
from demosaic.planes import Argument, maximum, minimum, select

pytest.importorskip("llvmlite")
BYTE = np.dtype(np.uint8)


def is_in_integers(function, period=(2, 2), source=BYTE, result=BYTE):
    return make_kernel("compiled", program_of(function, period), [source], result).types.arithmetic == np.int16


def exact_steps(rng, count):
    """Works like `random_steps`, with only the operations that integers can do."""
    number = float(rng.choice([0, 0.125, 0.25, 0.5, 0.75, 1, 3, 6, 100.5]) * rng.choice([-1, 1]))
    kinds = [
        (2, operator.add, operator.add),
        (2, operator.sub, operator.sub),
        (1, abs, abs),
        (1, *[lambda a: a * number] * 2),
        (1, *[lambda a: number - a] * 2),
        (2, *[lambda a, b: (a + b) * 0.5] * 2),
        (2, *[lambda a, b: a * b.clip(-2, 3)] * 2),
        (2, minimum, np.minimum),
        (2, maximum, np.maximum),
        (
            3,
            lambda a, b, c: select((a < b) | ~(b <= c), a * 0.25, number),
            lambda a, b, c: np.where((a < b) | (b > c), a * 0.25, number),
        ),
        (2, lambda a, b: a.equals(b).count() + ((a > b) & (b > 9)), lambda a, b: 1.0 * (a == b) + ((a > b) & (b > 9))),
    ]
    steps = []
    for made in range(1, count + 1):
        arity, *functions = kinds[rng.integers(len(kinds))]
        taken = [(max(made - int(rng.geometric(0.5)), 0), *rng.integers(-2, 3, 2).tolist()) for _ in range(arity)]
        steps.append((*functions, taken))
    return steps


@pytest.mark.slow
@settings(max_examples=25)
@given(seed=st.integers(0, 10**6), period=st.sampled_from([(1, 1), (2, 2), (1, 3)]), channels=st.sampled_from([1, 3]))
def test_random_programs_on_bytes_give_numpys_very_bits(engine, seed, period, channels):
    rng = np.random.default_rng(seed)
    steps = exact_steps(rng, int(rng.integers(3, 10)))
    # The ends of the range are where a wrong bound would overflow.
    samples = np.where(rng.random((9, 150)) < 0.6, rng.choice([0, 255], (9, 150)), noise(9, 150)).astype(BYTE)
    result = computed(lambda grid: on_planes(steps, grid, channels), samples, engine, period, BYTE)
    assert np.array_equal(result, np.rint(on_arrays(steps, samples, channels)).clip(0, 255))


@pytest.mark.parametrize("method", [bilinear, malvar])
def test_short_methods_on_unscaled_bytes_run_in_integers(method):
    assert is_in_integers(method.interpolate)
    by_numpy, compiled = (
        computed(method.interpolate, noise(20, 90), each, dtype=BYTE) for each in ("numpy", "compiled")
    )
    assert np.array_equal(by_numpy, compiled)


@pytest.mark.parametrize(
    "function",
    [
        lambda a: a * 129,
        lambda a: a * a,
        lambda a: a * 0.1,
        lambda a: a / 3,
        lambda a: a + 2**-8,
        lambda a: a * Argument(1),
    ],
)
def test_what_might_overflow_or_round_runs_in_floats(function):
    assert not is_in_integers(lambda grid: grid.each(function))


def test_other_types_than_bytes_run_in_floats():
    assert not is_in_integers(bilinear.interpolate, source=np.dtype(np.uint16))
    assert not is_in_integers(bilinear.interpolate, result=np.dtype(np.float32))


def test_floats_far_beyond_a_byte_are_clipped(engine):
    samples = np.float32([[-3e38, -3e9, -4e4, -0.5, 0.5, 1.5, 254.5, 255.5, 7e4, 3e9, 3e38]] * 2)
    result = computed(lambda grid: grid, samples, engine, dtype=BYTE)
    assert result[0, :, 0].tolist() == [0, 0, 0, 0, 0, 2, 254, 255, 255, 255, 255]
