from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import afframe
from afframe.scoring.matching import match

TIMES = st.lists(st.integers(0, 80), max_size=8).map(lambda values: np.sort(np.array(values, dtype=float)))


def best_of_all_assignments(found_ms, true_ms, tolerance_ms):
    """The most pairs, then the least error, by trying everything."""

    @cache
    def best(place, used):
        if place == len(true_ms):
            return 0, 0.0
        options = [best(place + 1, used)]
        for other, error_ms in enumerate(np.abs(found_ms - true_ms[place])):
            if other not in used and error_ms <= tolerance_ms:
                pairs, gain = best(place + 1, used | {other})
                options.append((pairs + 1, gain - error_ms))
        return max(options)

    return best(0, frozenset())


@settings(max_examples=300)
@given(TIMES, TIMES, st.integers(0, 20))
def test_the_matcher_agrees_with_an_optimal_assignment(found_ms, true_ms, tolerance_ms):
    found, true = match(found_ms, true_ms, tolerance_ms)
    assert len(set(found)) == len(set(true)) == len(found)
    error_ms = np.abs(found_ms[found] - true_ms[true]).sum()
    assert (len(found), -error_ms) == best_of_all_assignments(found_ms, true_ms, tolerance_ms)


def test_a_worked_example():
    score = afframe.score({"a": [102, 104, 196, 500]}, {"a": [100, 200, 300], "b": [100, 200]})
    assert (score.hits, score.misses, score.false_detections) == (2, 3, 2)
    assert (score.sensitivity, score.ppv, score.f1) == pytest.approx((2 / 5, 1 / 2, 4 / 9))
    assert (score.timing_error_ms, score.bias_ms) == (3, -1)


def test_a_pair_across_the_edge_of_the_span_is_no_error():
    score = afframe.score({"a": [103, 500, 903]}, {"a": [98, 500, 899]}, span_ms=(100, 900))
    assert (score.hits, score.misses, score.false_detections) == (2, 0, 0)
