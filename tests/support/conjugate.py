"""A random walk with an inverse gamma prior on its variance, whose posterior and predictions have closed forms."""

import numpy as np
import pandas as pd
from scipy import stats

import trendcycle as tc

WALK = tc.Model({"y": tc.Trend()}, name="walk").with_scales(2.0)
DATA = pd.DataFrame(
    {"y": 2 * np.random.default_rng(0).normal(size=41).cumsum()},
    pd.period_range("2000Q1", periods=41, freq="Q"),
)


def posterior(shape=3.0, scale=1.0, rows=None):
    steps = np.diff(DATA["y"].to_numpy()[:rows]) / 2
    return stats.invgamma(shape + len(steps) / 2, scale=scale + steps @ steps / 2)


def predictive_log_density(row):
    """Of that row in natural units, given the rows before it: Student's t."""
    before = posterior(rows=row)
    shape, scale = before.args[0], before.kwds["scale"]
    return stats.t(2 * shape, DATA["y"].iloc[row - 1], 2 * np.sqrt(scale / shape)).logpdf(DATA["y"].iloc[row])
