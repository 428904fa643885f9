from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from statsmodels.multivariate.pca import PCA

from spreadlens.errors import InputError
from spreadlens.intake.panel import Column, Panel
from spreadlens.intake.proxies import principal_proxy, proxy_cautions

DATES = pd.date_range("2020-01-03", periods=200, freq="W-FRI")


def panel(values):
    return Panel.of(DATES[: len(values)], [Column(name) for name in "abcd"[: values.shape[1]]], values)


def codes(proxy, values):
    return [caution.code for caution in proxy_cautions(proxy, panel(values), "credit proxy")]


@pytest.fixture
def quotes():
    rng = np.random.default_rng(0)
    common = rng.normal(size=(len(DATES), 1)).cumsum(axis=0)
    return (common + rng.normal(0, [0.5, 1, 2], (len(DATES), 3))) * [1, 100, 0.01] + [5, 300, 0]


def test_it_is_the_standardised_first_principal_component_and_rises_with_its_columns(quotes):
    proxy, peer = principal_proxy(panel(quotes)), PCA(quotes, ncomp=1)
    theirs = peer.factors[:, 0] / peer.factors[:, 0].std()
    np.testing.assert_allclose(proxy.values, theirs * np.sign(theirs @ quotes[:, 0]), atol=1e-9)
    assert proxy.explained == pytest.approx(peer.rsquare[1])
    assert codes(proxy, quotes) == []


def test_a_columns_unit_does_not_matter(quotes):
    rescaled = principal_proxy(panel(quotes * [1e4, 1e-4, 1] + 3))
    np.testing.assert_allclose(rescaled.values, principal_proxy(panel(quotes)).values, atol=1e-8)


def test_a_missing_cell_leaves_the_rest_of_its_date(quotes):
    proxy = principal_proxy(panel(quotes))
    quotes[50:100, 1] = quotes[120] = np.nan
    gappy = proxy.of(panel(quotes))
    assert np.flatnonzero(np.isnan(gappy)).tolist() == [120]
    assert np.abs(gappy - proxy.values)[50:100].max() < 0.3


def test_newer_dates_leave_the_past_as_it_was(quotes):
    proxy = principal_proxy(panel(quotes[:150]))
    np.testing.assert_allclose(proxy.of(panel(quotes))[:150], proxy.values)


def test_columns_that_never_overlap_count_alike(quotes):
    quotes[100:, 0] = quotes[:100, 1] = np.nan
    proxy = principal_proxy(panel(quotes[:, :2]))
    np.testing.assert_allclose(proxy.weights, np.sqrt(0.5))
    assert np.isfinite(proxy.values).all()


def test_a_flat_or_sparse_column_is_left_out_with_a_caution(quotes):
    quotes[:, 0], quotes[5:, 1] = 4.0, np.nan
    proxy = principal_proxy(panel(quotes))
    assert proxy.columns == (Column("c"),)
    assert codes(proxy, quotes) == ["proxy_column_unused"]
    with pytest.raises(InputError, match="'a', 'b' has none such"):
        principal_proxy(panel(quotes[:, :2]))


@pytest.mark.parametrize("columns", [2, 3])
def test_a_column_that_moves_against_the_first_gets_a_caution(quotes, columns):
    quotes = (quotes * [1, -1, 1])[:, :columns]
    proxy = principal_proxy(panel(quotes))
    assert (proxy.weights > 0).tolist() == [True, False, True][:columns]
    assert codes(proxy, quotes) == ["proxy_columns_disagree"]


def test_newer_data_in_another_unit_get_a_caution(quotes):
    assert codes(principal_proxy(panel(quotes)), quotes * [100, 1, 1]) == ["proxy_changed"]


def test_a_lost_column_is_refused_unless_it_had_not_begun(quotes):
    quotes[:100, 2] = np.nan
    proxy, fewer = principal_proxy(panel(quotes)), panel(quotes[:, :2])
    with pytest.raises(InputError, match="weighs 'c', which these data lack"):
        proxy.of(fewer)
    early = replace(fewer, dates=DATES[:90], values=fewer.values[:90])
    np.testing.assert_allclose(proxy.of(early), proxy.values[:90])
