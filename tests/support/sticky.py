"""The sticky-information model with dense matrices, as Mertens and Nason write it, and its posterior by brute force."""

import numpy as np
from scipy import special, stats

import trendcycle as tc


def matrices(g1, g2, theta, stale, series):
    """Transition, shock loadings and observation loadings, with a first dimension for the paths."""
    zero, s1, s2, fresh = 0 * theta, np.exp(g1 / 2), np.exp(g2 / 2), 1 - stale
    one = zero + 1
    a = [
        [one, zero, zero, zero],
        [zero, theta, zero, zero],
        [fresh, zero, stale, zero],
        [zero, fresh * theta, zero, stale * theta],
    ]
    b = [[s1, zero], [zero, s2], [fresh * s1, zero], [zero, fresh * s2]]
    c = [[one, one, zero, zero], *([zero, zero, one, theta**h] for h in range(1, series))]
    return [np.moveaxis(np.array(m), -1, 0) for m in (a, b, c)]


def log_densities(paths, noise, data):
    """(path, time), from `paths` (4, 1 + time, path) of g1, g2, theta and lambda."""
    a, b, _ = matrices(*paths[:, 0], len(noise))
    gaps, shock = a[:, 1::2, 1::2], b[:, 1::2, 1]
    kronecker = np.einsum("pik,pjl->pijkl", gaps, gaps).reshape(-1, 4, 4)
    stationary = np.linalg.solve(
        np.eye(4) - kronecker, np.einsum("pi,pj->pij", shock, shock).reshape(-1, 4, 1)
    )
    mean, covariance = (
        np.tile([[2.0], [0], [2], [0]], (len(a), 1, 1)),
        np.tile(np.diag([1e4, 0, 1e4, 0]), (len(a), 1, 1)),
    )
    covariance[:, 1::2, 1::2] = stationary.reshape(-1, 2, 2)
    terms = []
    for t, row in enumerate(data, start=1):
        (a, b, c), seen = matrices(*paths[:, t], len(noise)), ~np.isnan(row)
        mean, covariance, c = a @ mean, a @ covariance @ a.mT + b @ b.mT, c[:, seen]
        error, variance = row[seen, None] - c @ mean, c @ covariance @ c.mT + np.diag(np.array(noise)[seen])
        inverse = np.linalg.inv(variance)
        terms.append(
            -0.5 * (np.linalg.slogdet(2 * np.pi * variance)[1] + (error.mT @ inverse @ error)[:, 0, 0])
        )
        gain = covariance @ c.mT @ inverse
        mean, covariance = mean + gain @ error, covariance - gain @ c @ covariance
    return np.array(terms).T


NOISE, SHOCKS = (0.3, 0.15, 0.15), (0.3, 0.3, 0.06, 0.06)
DATA = np.array(
    [[2.1, 2.0, 2.2], [3.5, 2.4, 2.3], [4.4, np.nan, 2.9], [3.0, 3.2, 2.8], [1.2, 2.9, 2.9], [2.2, 2.5, 2.7]]
)
STATES = ("trend_volatility", "gap_volatility", "persistence", "stickiness")


def short_model(probit):
    """Six dates and known static parameters, so that paths drawn from the prior cover the posterior."""
    spec = tc.StickyInformation(surveys=("one", "two"), probit=probit).with_prior(
        "*_volatility.start", "Normal(-1, 1)"
    )
    for name, value in zip((*STATES, *(f"{s}_noise" for s in spec.series)), (*SHOCKS, *NOISE), strict=True):
        spec = spec.fix(f"{name}.variance", value)
    if probit:
        spec = spec.fix("stickiness.variance", 2.0).fix("stickiness.location", 1.0)
    table = spec.simulate(len(DATA), seed=0)[list(spec.series)]
    table[:] = DATA
    return spec.bind(table, scales={})


def brute_force(probit, count=60_000):
    """The log marginal likelihood of `short_model`, and the posterior mean and sd of its paths as (time, 4)."""
    rng, sd = np.random.default_rng(0), np.sqrt(SHOCKS)

    def within(mean, sd, low):
        return stats.truncnorm.rvs((low - mean) / sd, (1 - mean) / sd, mean, sd, count, random_state=rng)

    path = [
        [
            *rng.normal(-1, 1, (2, count)),
            within(0, 1, -1),
            rng.normal(size=count) if probit else within(0.5, 1, 0),
        ]
    ]
    for _ in DATA:
        g1, g2, theta, z = path[-1]
        z = (
            rng.normal(0.99 * z + 0.01 * np.sqrt(2), np.sqrt(2 * (1 - 0.99**2)))
            if probit
            else within(z, sd[3], 0)
        )
        path.append([rng.normal(g1, sd[0]), rng.normal(g2, sd[1]), within(theta, sd[2], -1), z])
    paths = np.array(path).swapaxes(0, 1)
    paths[3] = special.ndtr(paths[3]) if probit else paths[3]
    totals = log_densities(paths, NOISE, DATA).sum(axis=1)
    weights = special.softmax(totals)
    assert 1 / (weights**2).sum() > 3000
    mean = paths @ weights
    return special.logsumexp(totals) - np.log(count), mean.T[1:], np.sqrt(paths**2 @ weights - mean**2).T[1:]
