"""Awkward data, and requests that are refused on submission."""

import numpy as np
import pandas as pd
import pytest

from spreadlens.archive import unpack
from spreadlens.errors import InputError
from spreadlens.jobs.checks import parse_fit, prepare_fit
from tests.spreadlens.models.quadratic.examples import QUICK, estimates, example, fit_with, reasons
from tests.support.desk import Desk

pytestmark = pytest.mark.slow
SPLIT = ["credit_bp", "liquidity_bp"]


@pytest.fixture
def spreads():
    return example("spreads")


@pytest.fixture
def filtered(fitted):
    """Runs the fitted parameters, so that two results differ only by their data."""
    return lambda **tables: fit_with({"fixed": estimates(fitted)}, **tables)


def assert_same_split(first, second, bp=1e-8):
    np.testing.assert_allclose(first.tables["totals"][SPLIT], second.tables["totals"][SPLIT], atol=bp)


@pytest.mark.parametrize(("unit", "size"), [("percent", 100), ("decimal", 1e4)])
def test_the_unit_does_not_matter(fitted, spreads, unit, size):
    spreads.iloc[:, 1:] /= size
    assert_same_split(fit_with(unit=unit, spreads=spreads), fitted, bp=0.02)


def test_the_order_of_rows_and_tenors_does_not_matter(fitted, spreads):
    assert_same_split(fit_with(spreads=spreads.iloc[::-1, [0, 5, 2, 4, 1, 3]]), fitted)


def test_an_empty_column_is_no_column_and_a_deleted_week_is_a_blank_one(filtered, spreads):
    blank = spreads.copy()
    blank.iloc[100, 1:] = blank["interbank 9M"] = np.nan
    assert_same_split(
        filtered(spreads=blank), filtered(spreads=spreads.drop(index=100, columns="interbank 9M"))
    )


def test_the_rest_of_a_date_counts_when_one_cell_is_missing(filtered, fitted, spreads):
    def miss(table):
        rows = [
            done.tables["totals"].set_index("date").loc["2020-07-03"]
            for done in (filtered(spreads=table), fitted)
        ]
        return np.abs(rows[0]["model_bp"] - rows[1]["model_bp"]).max()

    day = spreads["date"] == "2020-07-03"
    spreads.loc[day, "interbank 6M"] = np.nan
    assert miss(spreads) < 2
    assert miss(spreads[~day]) > 5


def test_ragged_tenors_and_a_sparse_proxy_give_much_the_same_split(fitted, spreads):
    spreads.loc[:150, "interbank 1M"] = spreads.loc[200:, "interbank 9M"] = np.nan
    done = fit_with(spreads=spreads, credit_proxy=example("credit_proxy")[::4])
    assert done.diagnostics["converged"]
    assert done.diagnostics["identified"]
    assert done.summary["credit_share"] == pytest.approx(fitted.summary["credit_share"], abs=0.1)


def test_stale_quotes_and_a_false_zero_give_finite_results_and_name_the_series(spreads):
    spreads.loc[230:270, "interbank 3M"], spreads.loc[210, "interbank 12M"] = (
        spreads.loc[230, "interbank 3M"],
        0.0,
    )
    done = fit_with(spreads=spreads[200:300])
    assert np.isfinite(done.tables["totals"][SPLIT]).all(axis=None)
    said = " ".join(warning["message"] for warning in done.warnings)
    assert all(text in said for text in ("interbank 3M", "interbank 12M", spreads["date"][210]))


def test_distressed_spreads_are_fitted_with_the_same_shares(fitted, spreads):
    spreads.iloc[:, 1:] *= 25
    done = fit_with(spreads=spreads)
    assert done.diagnostics["converged"]
    assert done.summary["credit_share"] == pytest.approx(fitted.summary["credit_share"], abs=0.1)
    chances = Desk(spreads=spreads).decompose(done, options={"draws": 0}).tables["default_probabilities"]
    assert chances["probability"].between(0, 1).all()
    assert chances["probability"].max() > 1 - np.exp(-1)


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (lambda values: values - 200, "negative_spreads"),
        (lambda values: (values + 100) * [5, 5, 1, 1, 1], "negative_forward_spreads"),
        (lambda values: values / 100, "tiny_spreads"),
    ],
)
def test_quotes_that_the_model_cannot_give_are_fitted_as_they_are_with_a_warning(spreads, change, code):
    spreads.iloc[:, 1:] = change(spreads.iloc[:, 1:])
    done = fit_with({"options": {"starts": 3}}, spreads=spreads[:100])
    assert reasons(done, code)
    assert ("Use `pass_through`, which takes" in reasons(done, "not_identified")) == (
        code == "negative_spreads"
    )
    np.testing.assert_allclose(
        done.tables["fitted"]["observed_bp"], spreads.iloc[:100, 1:].to_numpy().ravel()
    )


def test_a_tenor_with_a_few_quotes_does_not_make_a_curve(spreads):
    spreads.iloc[3:, 2] = np.nan
    with pytest.raises(InputError, match="has only 'interbank 1M'"):
        fit_with(spreads=spreads.iloc[:, :3])


def test_odd_labels_stay_text(filtered, spreads):
    spreads.columns = ["date", *(f"=1+1 <script> {tenor}" for tenor in ("1 Mo", "13W", "6m", "9M", "1Y"))]
    assert set(filtered(spreads=spreads).tables["totals"]["series"]) == {"=1+1 <script>"}


def picked(**columns):
    return {
        "inputs": QUICK["inputs"] | {role: QUICK["inputs"][role] | given for role, given in columns.items()}
    }


@pytest.mark.parametrize(
    ("request_", "field", "cause"),
    [
        (picked(spreads={"columns": ["interbank 3M"]}), "inputs.spreads", "two or more tenors.*`cds_panel`"),
        (
            picked(spreads={"columns": {"a 3M": "interbank 3M", "b 6M": "interbank 6M"}}),
            "inputs.spreads",
            "one curve",
        ),
        (picked(spreads={"columns": {"ted": "interbank 3M"}}), "inputs.spreads", "tenor"),
        (picked(spreads={"unit": "decimal"}), "inputs.spreads", "bp"),
        (picked(credit_proxy={"dataset": "flat"}), "inputs.credit_proxy", "a column that moves"),
        (picked(credit_proxy={"dataset": "huge"}), "inputs.credit_proxy", "too large to be a quote"),
        (picked(liquidity_proxy={"dataset": "old"}), "inputs.liquidity_proxy", "no overlap"),
        ({"end": "2015-05-01"}, "inputs.spreads", "Too few dates"),
        ({"fixed": {"phi_q": 0.9}}, "fixed.phi_q", "no parameter 'phi_q'"),
        ({"fixed": {"phi_cc": 1.2}}, "fixed.phi_cc", "cannot be 1.2"),
        ({"fixed": {"phi_cc": 0.6, "phi_cl": 0.5, "phi_lc": 0.5, "phi_ll": 0.6}}, "fixed", "explosive"),
        ({"fixed": {"phi_lc": 0}, "options": {"free": ["phi_lc"]}}, "options.free", "both fixed and free"),
        ({"options": {"variant": "anchored"}}, "inputs.credit_proxy.unit", "needs their unit"),
        ({"options": {"recovery": 91.25}}, "options.recovery", "recovery"),
    ],
)
def test_refused_on_submission(request_, field, cause):
    flat = example("credit_proxy")[["date"]].assign(cds=100.0)
    desk = Desk(
        flat=flat,
        huge=flat.assign(cds=1e200 * np.arange(len(flat))),
        old=pd.DataFrame({"date": pd.date_range("1999-01-01", periods=50), "vix": range(50)}),
    )
    with pytest.raises(InputError, match=cause) as refusal:
        prepare_fit(parse_fit(QUICK | request_), lambda ref: unpack(desk.datasets[ref]))
    assert refusal.value.field.startswith(field)
