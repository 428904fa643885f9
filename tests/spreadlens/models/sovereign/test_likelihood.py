from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from spreadlens.models.sovereign.likelihood import History, gradient_of
from spreadlens.models.sovereign.parameters import ALL_DYNAMICS, ERROR_SHAPE, Layout, country_parameters
from spreadlens.models.sovereign.pricing import Path
from spreadlens.models.sovereign.simulate import simulate
from spreadlens.models.sovereign.starts import two_step
from tests.spreadlens.filters.linear_twin import with_gaps
from tests.spreadlens.models.sovereign.twins import peer


@pytest.fixture(
    params=[
        (dynamics, errors) for dynamics in ALL_DYNAMICS for errors in ("ar1", "diagonal", "least_squares")
    ]
)
def case(request):
    rng = np.random.default_rng(1)
    sample = simulate(rng, 200, ["a"], dynamics=["var2"]).sample
    sample = replace(sample, yields=replace(sample.yields, values=with_gaps(rng, sample.yields.values)))
    history = History.of(sample, "a")
    layout = Layout(len(history.years), *request.param)
    values = two_step(history, layout, 0.5, np.ones(layout.tenors))
    parameters = country_parameters(sample, "a", layout.errors)
    values[ERROR_SHAPE] = 0.4 * (layout.errors != "diagonal")
    values[layout.tied] = values[layout.error_sds.start]
    return sample, history, layout, parameters, values


def test_likelihood_and_smoothed_factors_equal_statsmodels(case):
    sample, history, layout, parameters, values = case
    theirs = peer(dict(zip((each.name for each in parameters), values, strict=True)), sample, "a").smooth()
    path = Path.of(values, layout, history)
    assert gradient_of(values, layout, history)[0] == pytest.approx(theirs.llf, rel=1e-8)
    assert_allclose(path.factors, theirs.smoothed_state[:3].T + path.means, rtol=1e-8)
    assert_allclose(path.factor_sds**2, np.diagonal(theirs.smoothed_state_cov)[:, :3], rtol=1e-6)


def test_gradient_equals_central_differences(case):
    _, history, layout, parameters, values = case
    free = np.delete(np.arange(len(values)), np.setdiff1d(layout.absent, layout.tied).astype(int))
    steps = 1e-4 * np.diag([each.scale for each in parameters])[free]
    rises = [
        gradient_of(values + s, layout, history)[0] - gradient_of(values - s, layout, history)[0]
        for s in steps
    ]
    assert_allclose(2 * steps @ gradient_of(values, layout, history)[1], rises, rtol=1e-3, atol=1e-8)
