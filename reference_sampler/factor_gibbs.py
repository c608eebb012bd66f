"""The Gibbs sampler of Kirker's (2010) sectoral factor model, corrected.

From the third date on, with independent shocks::

    y[t, i] = tax[t, i] + loadings[i] . factors[t] + own[t, i]
    own[t, i] = persistence[i] own[t-1, i] + N(0, variance[i])
    factors[t, k] = dynamics[k, 0] factors[t-1, k] + dynamics[k, 1] factors[t-2, k] + N(0, 1)

A term of the likelihood needs a series at two adjacent dates, so the first value after a gap is conditioned on,
like the second date. `update_parameters` makes the steps for the parameters; the factors then come from the
simulation smoother. Coefficients are drawn one at a time, which keeps every sign restriction exact.
"""

from typing import NamedTuple

import numpy as np

from trendcycle.kalman.compilation import allocating, kernel, routine
from trendcycle.kalman.particles.variates import truncated_quantile
from trendcycle.kalman.rows import Array

# The two coefficients of a persistent factor are highly correlated, and alternating them is nearly free.
_ALTERNATIONS = 20


class Coefficients(NamedTuple):
    """The parameters, or with one more dimension their priors.

    A prior is (mean, precision, lower, upper), and fixes the parameter if the last two are equal. That of a
    variance is inverse gamma (shape, scale), or fixes it if the shape is 0.
    """

    loadings: Array  # (series, factor)
    persistence: Array  # (series,)
    variances: Array  # (series,)
    dynamics: Array  # (factor, 2)
    tax_effects: Array  # (series, event)


@routine
def _conditional(prior: Array, precision: float, weighted: float, low: float, high: float, u: float) -> float:
    """A draw given a normal likelihood with this precision, and this precision times its mean."""
    low, high, precision = max(low, prior[2]), min(high, prior[3]), precision + prior[1]
    if prior[2] == prior[3]:
        return prior[2]
    if precision < 1e-12 and np.isfinite(high - low):
        return low + u * (high - low)
    return truncated_quantile(u, (weighted + prior[0] * prior[1]) / precision, precision**-0.5, low, high)


@routine
def _redraw(
    old: float, prior: Array, x: Array, own: Array, terms: Array, alpha: float, variance: float, u: float
) -> float:
    """The coefficient on the regressor `x`, keeping the residuals `own` up to date."""
    if prior[2] == prior[3]:
        return old
    squares = products = 0.0
    for t in terms:
        step = x[t] - alpha * x[t - 1]
        squares += step * step
        products += step * (own[t] - alpha * own[t - 1] + old * step)
    new = _conditional(prior, squares / variance, products / variance, -np.inf, np.inf, u)
    for t in range(len(own)):
        own[t] -= (new - old) * x[t]
    return new


@allocating
def _update_dynamics(rho: Array, priors: Array, factor: Array, uniforms: Array) -> None:
    moments = np.zeros((3, 3))
    for t in range(2, len(factor)):
        for i in range(3):
            for j in range(3):
                moments[i, j] += factor[t - i] * factor[t - j]
    for k in range(_ALTERNATIONS):  # each within the stationary triangle, given the other
        weighted = moments[0, 1] - rho[1] * moments[1, 2]
        rho[0] = _conditional(priors[0], moments[1, 1], weighted, rho[1] - 1.0, 1.0 - rho[1], uniforms[2 * k])
        weighted = moments[0, 2] - rho[0] * moments[1, 2]
        rho[1] = _conditional(
            priors[1], moments[2, 2], weighted, -1.0, 1.0 - abs(rho[0]), uniforms[2 * k + 1]
        )


@kernel
def _update(
    state: Coefficients,
    priors: Coefficients,
    data: Array,
    factors: Array,
    events: Array,
    gammas: Array,
    uniforms: Array,
    more_uniforms: Array,
) -> None:
    """Time is the last dimension of `data`, `factors` and `events` here."""
    own, dates, n = np.empty(data.shape[1]), np.empty(data.shape[1], np.intp), len(factors)
    for i in range(len(data)):
        count = 0
        for t in range(len(own)):
            own[t] = data[i, t]
            for k in range(n):
                own[t] -= state.loadings[i, k] * factors[k, t]
            for j in range(events.shape[1]):
                own[t] -= state.tax_effects[i, j] * events[i, j, t]
            if t >= 2 and not np.isnan(own[t] + own[t - 1]):
                dates[count] = t
                count += 1
        terms, alpha, variance, u = dates[:count], state.persistence[i], state.variances[i], uniforms[i]
        for k in range(n):
            old = state.loadings[i, k]
            state.loadings[i, k] = _redraw(
                old, priors.loadings[i, k], factors[k], own, terms, alpha, variance, u[k]
            )

        lagged = products = squares = 0.0
        for t in terms:
            lagged += own[t - 1] ** 2
            products += own[t - 1] * own[t]
        alpha = _conditional(priors.persistence[i], lagged / variance, products / variance, -1.0, 1.0, u[n])
        for t in terms:
            squares += (own[t] - alpha * own[t - 1]) ** 2
        if priors.variances[i, 0]:
            variance = (priors.variances[i, 1] + squares / 2) / gammas[i]
        state.persistence[i], state.variances[i] = alpha, variance

        for j in range(events.shape[1]):
            old, prior = state.tax_effects[i, j], priors.tax_effects[i, j]
            state.tax_effects[i, j] = _redraw(
                old, prior, events[i, j], own, terms, alpha, variance, u[n + 1 + j]
            )
    for k in range(n):
        _update_dynamics(state.dynamics[k], priors.dynamics[k], factors[k], more_uniforms[k])


def update_parameters(
    state: Coefficients,
    priors: Coefficients,
    data: Array,
    factors: Array,
    events: Array,
    rng: np.random.Generator,
) -> Coefficients:
    """Draw every parameter once, given `factors` (time, factor).

    `data` is (time, series), with NaN for a gap. `events` (series, event, time) holds the effect on each series of
    one unit of each tax effect.
    """
    (dates, series), n = data.shape, factors.shape[1]
    shapes = [(series, n), (series,), (series,), (n, 2), (series, events.shape[1])]
    fit = all(s.shape == p.shape[:-1] == shape for s, p, shape in zip(state, priors, shapes, strict=True))
    if not (fit and len(factors) == dates and events.shape[::2] == (series, dates)):
        raise ValueError("The shapes of the parameters, priors, data, factors and events do not agree.")
    terms = (~np.isnan(data[2:] + data[1:-1])).sum(axis=0)
    state = Coefficients(*(values.copy() for values in state))
    _update(
        state,
        priors,
        np.ascontiguousarray(data.T),
        np.ascontiguousarray(factors.T),
        events,
        rng.gamma(priors.variances[:, 0] + terms / 2),
        rng.random((series, n + 1 + events.shape[1])),
        rng.random((n, 2 * _ALTERNATIONS)),
    )
    return state
