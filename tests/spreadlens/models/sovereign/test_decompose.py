from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from spreadlens.markets.nelson_siegel import loadings
from spreadlens.markets.tenors import parse_tenor
from spreadlens.markets.units import BP
from spreadlens.models.sovereign.attribution import part_errors, parts
from spreadlens.models.sovereign.decompose import TERMS, decompose, totals
from spreadlens.models.sovereign.pricing import paths_of

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def tables(world, found):
    return decompose(world.sample, found.estimate).tables


def test_the_split_is_near_the_truth_and_its_bands_say_how_near(world, tables):
    years = world.sample.yields.only("core").years
    truth = np.concatenate(
        [each.driven @ loadings(each.decay, years).T for each in world.truths.values()], axis=2
    )
    parts = tables["components"]
    for name, true in zip(("credit", "liquidity", "macro"), truth / BP, strict=True):
        rows = parts[parts["component"] == name]
        misses, sds = rows["value_bp"] - true.ravel(), (rows["high_bp"] - rows["low_bp"]) / 3.92
        assert np.sqrt((misses**2).mean()) < 2.5 * np.sqrt((sds**2).mean())
    assert np.corrcoef(tables["totals"]["credit_bp"], truth[0].ravel())[0, 1] > 0.98


def test_components_add_up_to_the_fitted_yields(world, found, tables):
    assert_allclose(tables["totals"]["model_bp"], found.outcome.tables["fitted"]["fitted_bp"])
    assert_allclose(totals(world.sample, found.estimate)["credit_bp"], tables["totals"]["credit_bp"])


@pytest.mark.parametrize("number", [1, 2])
def test_standard_errors_equal_the_delta_method_by_differences(world, found, number):
    sample, curve, years = world.sample, found.estimate.curves[number], np.array([1.0, 7.5])
    path = paths_of(sample, [curve])[0]
    variances, directions = np.linalg.eigh(curve.covariance)
    steps = 1e-4 * (directions * np.sqrt(np.maximum(variances, 0))).T
    moved = np.array([parts(sample, replace(curve, values=curve.values + s), path, years) for s in steps])
    expected = 1e4 * np.linalg.norm(moved - parts(sample, curve, path, years), axis=0)
    assert_allclose(part_errors(sample, curve, path, years)[:3], expected[:3], rtol=2e-3, atol=1e-12)


def test_spreads_over_a_benchmark_are_differences_of_yields(world, found, tables):
    spreads = decompose(world.sample, found.estimate, benchmark="middle").tables["totals"]
    yields, figures = tables["totals"], ["observed_bp", "model_bp", "credit_bp", "liquidity_bp", "other_bp"]
    assert set(spreads["series"]) == {"core", "periphery"}
    over, under = (yields[yields["series"] == name][figures].to_numpy() for name in ("periphery", "middle"))
    assert_allclose(spreads[spreads["series"] == "periphery"][figures], over - under, atol=1e-9)


def test_other_tenors_have_no_quote_and_far_ones_get_a_warning(world, found):
    outcome = decompose(world.sample, found.estimate, [parse_tenor("7Y"), parse_tenor("50Y")], "core")
    assert outcome.tables["totals"]["observed_bp"].isna().all()
    assert outcome.tables["totals"]["model_bp"].notna().all()
    assert outcome.tables["covariance"].empty
    assert "extrapolated" in [caution.code for caution in outcome.cautions]


def test_covariance_terms_are_those_of_the_expanded_square(world, found, tables):
    block, table = found.estimate.blocks[3], tables["covariance"]
    rows = table[table["pair"] == "core and periphery 10Y"]
    x = found.estimate.regressors(block, world.sample.levels)
    constant, credit, liquidity = (
        (x[:, part] @ block.slopes[0][:, part].T)[:, [0, 2]].T
        for part in (slice(1), slice(1, 4), slice(4, 7))
    )
    expected = [
        block.baseline[0, 2] + constant.prod(axis=0),
        (constant + credit).prod(axis=0) - constant.prod(axis=0),
        (constant + liquidity).prod(axis=0) - constant.prod(axis=0),
        (credit * liquidity[::-1]).sum(axis=0),
    ]
    assert_allclose(rows[list(TERMS)].T, np.array(expected) / BP**2, atol=1e-10)
    assert_allclose(rows["total_bp2"], rows[list(TERMS)].sum(axis=1))


def test_the_covariance_follows_the_drivers_that_make_it(world, tables):
    table = tables["covariance"]
    variance = table[table["pair"] == "periphery 5Y"]["total_bp2"]
    assert np.corrcoef(variance, world.drivers["credit"].only("periphery").values[:, 0])[0, 1] > 0.7


def test_a_long_table_of_pairs_is_thinned_and_keeps_its_last_date(world, found):
    outcome = decompose(world.sample, found.estimate, covariance_rows=5000)
    assert 4000 < len(outcome.tables["covariance"]) <= 5000
    assert outcome.tables["covariance"]["date"].max() == world.sample.yields.dates[-1]
    assert [caution.code for caution in outcome.cautions] == ["thinned"]
