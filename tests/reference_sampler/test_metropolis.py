"""The step method inside `pm.sample`. Estimates must lie within five Monte Carlo standard errors."""

import arviz as az
import numpy as np
import pymc as pm
import pytest
from pymc.step_methods.state import equal_dataclass_values
from scipy import stats

from trendcycle.reference_sampler import AdaptiveMetropolis, dispersed_starts
from trendcycle.reference_sampler.transforms import Interval, LowerBound

pytestmark = pytest.mark.filterwarnings("error")

PRIORS = {
    "loading": stats.norm(1, 3),
    "variance": stats.invgamma(3, scale=1),
    "frequency": stats.uniform(0.001, np.pi - 0.001),
}


def prior_model():
    with pm.Model() as model:
        pm.Normal("loading", 1, 3)
        pm.InverseGamma("variance", 3, 1)
        pm.Uniform("frequency", 0.001, np.pi)
    return model


def sample(model, step, draws=2000, tune=1000, **options):
    quiet = {"progressbar": False, "compute_convergence_checks": False}
    defaults = {"chains": 1, "cores": 1, "random_seed": 0, "compile_kwargs": {"mode": "FAST_COMPILE"}}
    return pm.sample(draws, tune=tune, step=step, model=model, **quiet | defaults | options)


def take_steps(step, point, count):
    points = []
    for _ in range(count):
        point, _ = step.step(point)
        points.append(point)
    return points


def follows(draws, distribution):
    """Compare the shares of draws, (chain, draw), below three quantiles, which suits heavy tails too."""
    size = min(float(az.ess(draws, method="bulk")), float(az.ess(draws, method="tail", prob=(0.1, 0.9))))
    levels = np.array([0.1, 0.5, 0.9])
    shares = (draws[..., None] < distribution.ppf(levels)).mean(axis=(0, 1))
    # A chain that hardly moves would pass on its wide errors.
    return size > 200 and np.all(np.abs(shares - levels) < 5 * np.sqrt(levels * (1 - levels) / size))


@pytest.fixture(scope="module")
def prior():
    model = prior_model()
    return model, AdaptiveMetropolis(tune=100, thin=3, model=model)


def test_without_data_the_posterior_is_the_prior():
    model = prior_model()
    result = sample(model, AdaptiveMetropolis(tune=1000, thin=20, model=model))
    for name, distribution in PRIORS.items():
        assert follows(result.posterior[name].values, distribution), name


@pytest.mark.parametrize(("transform", "name"), [(LowerBound, "variance"), (Interval, "frequency")])
def test_dropping_a_jacobian_loses_the_prior(monkeypatch, transform, name):
    monkeypatch.setattr(transform, "log_jacobian", lambda self, unbounded: 0 * unbounded)
    model = prior_model()
    draws = sample(model, AdaptiveMetropolis(tune=1000, thin=20, model=model)).posterior[name].values
    assert not follows(draws, PRIORS[name])
    if transform is LowerBound:  # The density has lost exactly one factor x.
        assert follows(draws, stats.invgamma(4, scale=1))


def test_correlated_gaussian_and_conjugate_variance():
    rng = np.random.default_rng(0)
    design = np.column_stack([np.ones(30), rng.normal(5, 1, 30)])
    response, residuals = design @ [1, -2] + rng.normal(size=30), rng.normal(0, 2, 15)
    with pm.Model() as model:
        pm.Normal("y", pm.math.dot(design, pm.Normal("beta", 0, 10, shape=2)), 1, observed=response)
        pm.Normal("e", 0, pm.math.sqrt(pm.InverseGamma("variance", 3, 1)), observed=residuals)
        step = AdaptiveMetropolis(tune=1000, thin=50)
    result = sample(model, step, draws=1000, chains=2, initvals=dispersed_starts(model, 2, rng))

    covariance = np.linalg.inv(design.T @ design + np.eye(2) / 100)
    mean = covariance @ design.T @ response
    for direction in np.array([[1, 0], [0, 1], [1, 5]]):  # The last is the narrow one.
        exact = stats.norm(direction @ mean, np.sqrt(direction @ covariance @ direction))
        assert follows(result.posterior["beta"].values @ direction, exact)
    exact = stats.invgamma(3 + 15 / 2, scale=1 + residuals @ residuals / 2)
    assert follows(result.posterior["variance"].values, exact)

    recorded = result.sample_stats
    assert np.all(np.abs(recorded["accepted"].values.mean(axis=1) - 0.30) < 0.05)
    assert np.all(recorded["n_evaluations"].values == 50)
    last = [*result.posterior["beta"].values[0, -1], np.log(result.posterior["variance"].values[0, -1])]
    assert recorded["lp"].values[0, -1] == pytest.approx(step.log_density(last))


def test_a_subset_in_a_compound_step():
    with pm.Model() as model:
        width = pm.Gamma("width", 2, 1)
        inner = pm.Uniform("inner", 0, width)
        weights = pm.Dirichlet("weights", np.array([1.0, 2.0, 3.0]))
        steps = [AdaptiveMetropolis(group, tune=500, thin=10) for group in ([width], [inner, weights])]
    posterior = sample(model, steps, tune=500).posterior
    assert follows(posterior["width"].values, stats.gamma(2))
    assert follows(posterior["inner"].values, stats.expon())
    assert follows(posterior["weights"].values[..., 0], stats.beta(1, 5))


def test_discrete_variables_are_left_to_other_steps():
    with pm.Model() as model:
        switch = pm.Bernoulli("switch", 0.5)
        pm.Normal("x", switch)
        with pytest.raises(ValueError, match="give switch to another"):
            AdaptiveMetropolis([switch])
        step = AdaptiveMetropolis(tune=500, thin=10)
    posterior = sample(model, step, tune=500).posterior
    assert follows(posterior["x"].values - posterior["switch"].values, stats.norm())


def test_the_remembered_density_follows_the_point_and_the_data():
    with pm.Model() as model:
        pm.Normal("x", pm.Data("centre", 0.0))
        step = AdaptiveMetropolis(rng=0)
        (point,) = take_steps(step, model.initial_point(), 1)
        assert step.step(point)[1][0]["n_evaluations"] == 1
        point, (moved,) = step.step({"x": np.array(50.0)})
        assert moved["lp"] == pytest.approx(stats.norm.logpdf(point["x"]))
        pm.set_data({"centre": -50.0})
        point, (changed,) = step.step(point)
        assert changed["lp"] == pytest.approx(stats.norm.logpdf(point["x"], -50))
        assert moved["n_evaluations"] == changed["n_evaluations"] == 2


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("context", [None, "spawn"])
def test_a_seed_gives_the_same_draws_on_one_core_or_two(prior, context):
    options = {"draws": 50, "tune": 100, "chains": 2}
    serial = sample(*prior, **options)
    parallel = sample(*prior, **options, cores=2, mp_ctx=context)
    for name in PRIORS:
        np.testing.assert_array_equal(parallel.posterior[name].values, serial.posterior[name].values)
    for name in AdaptiveMetropolis.stats_dtypes_shapes:
        np.testing.assert_array_equal(parallel.sample_stats[name].values, serial.sample_stats[name].values)
    assert not np.array_equal(*serial.posterior["loading"].values)


def test_thinning_only_skips_draws():
    model = prior_model()
    every, thinned = (
        take_steps(AdaptiveMetropolis(tune=n, thin=thin, model=model, rng=0), model.initial_point(), n)
        for n, thin in ((2100, 1), (300, 7))
    )
    np.testing.assert_equal(thinned, every[6::7])


@pytest.mark.parametrize("draws", [101, 501, 901, 1001])
def test_sampling_state_resumes_a_chain_at_any_stage(draws):
    model = prior_model()
    first, second = (AdaptiveMetropolis(tune=1000, thin=2, model=model, rng=seed) for seed in (0, 1))
    point = take_steps(first, model.initial_point(), draws)[-1]
    if draws > 1000:
        first.stop_tuning()
    second.sampling_state = first.sampling_state
    np.testing.assert_equal(take_steps(second, point, 900), take_steps(first, point, 900))
    assert equal_dataclass_values(second.sampling_state, first.sampling_state)


@pytest.mark.parametrize("tune", [0, 90, 300])
def test_the_proposal_is_frozen_whenever_tuning_stops(prior, tune):
    recorded = sample(*prior, draws=200, tune=tune).sample_stats
    assert np.ptp(recorded["scale"].values) == 0
    assert recorded["accepted"].values.mean() > 0


def test_a_warmup_cut_before_the_covariance_is_reported(prior):
    with pytest.warns(UserWarning, match="the same tune"):
        recorded = sample(*prior, draws=200, tune=20).sample_stats
    assert np.ptp(recorded["scale"].values) == 0


@pytest.mark.parametrize(("name", "value"), [("tune", -1), ("thin", 0), ("thin", 1.5), ("initial_scale", 0)])
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=f"{name} must be"):
        AdaptiveMetropolis(model=prior_model(), **{name: value})
