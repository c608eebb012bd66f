"""The factor model as the Kalman filter takes it, with two states a factor however many series there are.

Each series' own AR(1) part is removed by conditioning on the series' last value::

    y[t] = a (y[t-1] - tax[t-1]) + tax[t] + b . F[t] - a b . F[t-1] + noise

The first two terms are an intercept that follows a path. The first two values of the factors have their own prior,
so three more paths keep the autoregression switched off until the third date.
"""

from typing import Any

import numpy as np

from trendcycle.kalman import Entry, Structure

START_VARIANCE = 0.1


def structure(allowed: np.ndarray, first_factors: np.ndarray) -> Structure:
    """`allowed` (series, factor) marks the loadings; `first_factors` (2, factor) holds the prior means at two dates."""
    (n, count), cells = allowed.shape, np.argwhere(allowed).tolist()
    entries = [
        Entry("loading", (i, 2 * k + lag), value=lag * len(cells) + c)
        for lag in (0, 1)
        for c, (i, k) in enumerate(cells)
    ]
    entries += [Entry("observation_variance", (i,), value=2 * len(cells) + i) for i in range(n)]
    entries += [Entry("observation_intercept", (i,), path=i) for i in range(n)]
    for k in range(count):
        own = 2 * k
        entries += [
            Entry("transition", (own, own + lag), value=2 * len(cells) + n + own + lag, path=n)
            for lag in (0, 1)
        ]
        entries += [
            Entry("transition", (own + 1, own)),
            Entry("shock_covariance", (own, own), path=n + 1),
            Entry("state_intercept", (own,), float(first_factors[1, k]), path=n + 2),
            Entry("initial_mean", (own,), float(first_factors[0, k])),
            Entry("initial_covariance", (own, own), START_VARIANCE),
        ]
    return Structure(n, 2 * count, tuple(entries))


def usable(data: np.ndarray) -> np.ndarray:
    """`data` (time, series) with a gap wherever the likelihood has no term."""
    terms = np.full(data.shape, np.nan)
    terms[2:] = data[2:] + 0 * data[1:-1]
    return terms


def arrays(
    allowed: np.ndarray, data: np.ndarray, parts: tuple[Any, Any, Any, Any], tax: Any, library: Any = np
) -> tuple[Any, Any]:
    """The filter's values and paths, by NumPy or PyTensor.

    `parts` are the allowed loadings, the persistences, the variances and the factors' coefficients, each
    (..., count). `tax` is (..., time, series), standardised like `data`.
    """
    loadings, persistence, variances, dynamics = parts
    values = [loadings, -persistence[..., np.nonzero(allowed)[0]] * loadings, variances, dynamics]
    dates = np.arange(len(data))[:, None]
    earlier = np.maximum(dates[:, 0] - 1, 0)
    intercepts = tax + persistence[..., None, :] * (np.nan_to_num(data[earlier]) - tax[..., earlier, :])
    switches = np.hstack([dates >= 2, np.where(dates == 1, START_VARIANCE, 1.0), dates == 1])
    paths = [intercepts, switches + 0 * intercepts[..., :1]]
    return library.concatenate(values, axis=-1), library.concatenate(paths, axis=-1)
