"""Our medians and quantiles, against numpy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from demosaic.core.quantiles import median, quantile


@given(length=st.integers(1, 300), share=st.floats(0, 1), dtype=st.sampled_from(["u2", "f4", "f8"]))
def test_they_are_numpys(length, share, dtype):
    values = (np.random.default_rng(length).random((3, length)) * 60_000).astype(dtype)
    shares, exact = [0, share, 1], values.astype(float)
    assert quantile(values, shares) == pytest.approx(np.quantile(exact, shares, axis=1).T)
    assert quantile(values[0], share) == pytest.approx(np.quantile(exact[0], share))
    assert median(values) == pytest.approx(np.median(exact))
