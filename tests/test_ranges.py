"""The compiled searches and counts agree with numpy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from queuesim.monitors.ranges import count_at_least, places_in

pytest.importorskip("numba")
TIMES = st.lists(st.integers(0, 30), max_size=80).map(lambda times: np.array(times, float))


@given(TIMES, TIMES, TIMES)
def test_with_ties_and_in_any_order(times, begins, ends):
    count, values, times = min(len(begins), len(ends)), times, np.sort(times)
    begins, ends = begins[:count], ends[:count]
    first, last = places_in(times, begins, True), places_in(times, ends, True, after_equals=True)
    assert first.tolist() == [(times < begin).sum() for begin in begins]
    assert last.tolist() == [(times <= end).sum() for end in ends]
    expected = [(values[a:b] >= least).sum() for a, b, least in zip(first, last, ends)]
    assert count_at_least(values, first, last, ends, True).tolist() == expected
