"""A quick, seeded version of each condition of benchmarks/summary_calibration.py."""

import numpy as np
import pytest

from benchmarks.summary_calibration import cell, judged
from benchmarks.summary_data import CONDITIONS, truth

STUDIES = 25


@pytest.mark.parametrize("name", CONDITIONS)
def test_estimates_centre_on_the_truth_and_intervals_cover_it(name):
    condition = CONDITIONS[name]
    found = cell(condition, 40, STUDIES, trials=False)
    for key, estimates in found.items():
        bias, coverage = judged(estimates, truth(condition, 300)[key])
        # At 95% coverage, 6 misses in 25 have a probability of .001.
        assert coverage >= 0.8, key
        assert abs(bias) < 0.03 + 3 * 1.25 * np.std(estimates[0]) / np.sqrt(STUDIES), key
