"""Steps that differ only in their arguments share a program, and no others do."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import noise

from demosaic.core.geometry import Region
from demosaic.core.pattern import RGGB
from demosaic.engine.program import FLOAT
from demosaic.engine.scheduler import Pipeline, Run
from demosaic.engine.step import Step
from demosaic.planes import Argument

SAMPLES = noise(8, 12).astype(np.float32)
numbers = st.integers(-3, 3).map(float)


@dataclass(frozen=True)
class Line(Step):
    """`gain` is an argument, `offset` is compiled in, and a negative gain changes the graph."""

    gain: float
    offset: float = 0

    def apply(self, mosaic):
        scaled = mosaic.each(lambda plane: plane * Argument(self.gain))
        scaled = scaled.each(abs) if self.gain < 0 else scaled
        return scaled.each(lambda plane: plane + self.offset) if self.offset else scaled

    def on_array(self, values):
        return (abs(values * self.gain) if self.gain < 0 else values * self.gain) + self.offset


def pipeline_of(steps, like=None, engine="numpy"):
    return Pipeline(steps, RGGB, (FLOAT, FLOAT), engine, 0, like=like)


def result_of(pipeline):
    made = np.empty((*SAMPLES.shape, 1), FLOAT)
    pipeline.prepared()(Run(SAMPLES), Region(0, 0, *SAMPLES.shape), made)
    return made[..., 0]


@given(*[st.lists(st.builds(Line, numbers, st.sampled_from([0, 0, 1, 2])), min_size=2, max_size=3)] * 2)
def test_a_pipeline_gives_its_own_result_whatever_it_is_made_like(earlier, steps):
    expected = SAMPLES
    for step in steps:
        expected = step.on_array(expected)
    assert np.array_equal(result_of(pipeline_of(steps, like=pipeline_of(earlier))), expected)


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_gains_that_were_folded_into_one_product_can_each_be_replaced(engine):
    first = pipeline_of([Line(2), Line(3), Line(5)], engine=engine)
    second = pipeline_of([Line(7), Line(3), Line(0.5)], first, engine)
    assert second.bound[0].template is first.bound[0].template
    assert np.array_equal(result_of(second), SAMPLES * 10.5)
    assert np.array_equal(result_of(first), SAMPLES * 30)
