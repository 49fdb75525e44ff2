"""The parts of a frame on which it is measured."""

import numpy as np
import pytest
from support import QUAD, XTRANS, flat, noise, sampled, scene
from support.dng import photograph

import demosaic
from demosaic.core.frame import Frame
from demosaic.core.geometry import Region
from demosaic.core.pattern import Pattern
from demosaic.develop import bands
from demosaic.options import Options
from demosaic.resolve.sensor import Sensor


@pytest.mark.parametrize(("most_at_once", "reads"), [(0, 3), (2**22, 1)])
def test_bands_are_the_same_whether_the_area_is_read_whole_or_not(most_at_once, reads, monkeypatch):
    monkeypatch.setattr(bands, "MOST_READ_AT_ONCE", most_at_once)
    samples, regions = noise(40, 30, 1), []
    found = bands.read_bands(lambda at: regions.append(at) or samples[at.slices], Region(3, 5, 30, 20), [0, 9, 28], 2)
    assert np.array_equal(found, [samples[top : top + 2, 5:25, 0] for top in (3, 12, 31)])
    assert len(regions) == reads


@pytest.mark.parametrize("pattern", ["GBRG", QUAD, XTRANS])
@pytest.mark.parametrize("crop", [Region(1, 3, 7, 9), Region(5, 2, 301, 6100)])
def test_every_cell_of_a_survey_has_the_color_of_a_flat_frame(pattern, crop):
    samples = sampled(flat((0.2, 0.5, 0.7), 312, 6120, np.float32), pattern)
    cells = Sensor(Frame(samples, Pattern.parse(pattern), crop=crop), Options.parse()).calibrated.survey()
    assert np.allclose(cells, (0.2, 0.5, 0.7))


def test_a_second_thread_measures_the_same_and_its_warning_names_the_file(caplog):
    path = photograph("in.dng", scene(240, 360), noise_profile=(0.1, 0.01))
    on_one, on_two = (demosaic.info(path, photo=True, exposure="auto", threads=threads) for threads in (1, 2))
    assert on_one == on_two
    assert sum(message.startswith("in.dng: the file's noise profile") for message in caplog.messages) == 2
