"""The model as a user runs it, on simulated issuers."""

import numpy as np
import pandas as pd
import pytest

from spreadlens.errors import InputError
from spreadlens.examples import SEED, example_file
from spreadlens.models.pass_through.simulate import simulate
from spreadlens.schemas.models.pass_through import CONTRACT
from tests.support.desk import Desk

REQUEST = CONTRACT.examples["fit"]
SPREADS, CDS, PROXY = (
    pd.read_csv(example_file(f"simulated-pass_through-{role}"), index_col="date")
    for role in REQUEST["inputs"]
)
WALK = np.random.default_rng(5).standard_normal((len(CDS), 1)).cumsum(axis=0)


def fit_with(request=None, **tables):
    """A desk and its fit, in which `tables` replace the example's, by role."""
    inputs = {
        role: given | {"dataset": role} if role in tables else given
        for role, given in REQUEST["inputs"].items()
    }
    desk = Desk(**{role: table.reset_index() for role, table in tables.items()})
    return desk, desk.fit(REQUEST | {"inputs": inputs} | (request or {}))


def betas(done):
    return done.tables["parameters"]["value"].to_numpy()


@pytest.fixture(scope="module")
def fitted():
    return fit_with()[1]


def test_the_example_recovers_its_truth(fitted):
    truth, found = simulate(np.random.default_rng(SEED)), fitted.tables["parameters"]
    assert fitted.diagnostics["identified"]
    assert found["name"].tolist() == [f"issuer_{n} 5Y.beta" for n in (1, 2, 3)]
    assert ((found["low"] < truth.betas) & (truth.betas < found["high"])).all()
    np.testing.assert_allclose(found["value"], truth.betas, atol=0.1)


def test_credit_is_beta_times_the_cds_and_the_rest_is_the_rest(fitted):
    totals = Desk().decompose(fitted).tables["totals"]
    np.testing.assert_allclose(totals["credit_bp"], (CDS * betas(fitted)).to_numpy().ravel())
    np.testing.assert_allclose(totals["model_bp"], SPREADS.to_numpy().ravel())
    np.testing.assert_allclose(totals["credit_high_bp"] + totals["liquidity_low_bp"], totals["observed_bp"])


def test_units_and_the_order_of_rows_and_columns_do_not_matter(fitted):
    inputs = REQUEST["inputs"] | {"spreads": {"dataset": "spreads", "unit": "percent"}}
    _, done = fit_with({"inputs": inputs}, spreads=SPREADS.iloc[::-1, ::-1] / 100)
    np.testing.assert_allclose(betas(done), betas(fitted))


def test_a_gap_leaves_the_rest_standing(fitted):
    holed = CDS.copy()
    holed.iloc[100, 0] = np.nan
    _, done = fit_with(credit=holed, spreads=SPREADS.drop(SPREADS.index[50]))
    np.testing.assert_allclose(betas(done), betas(fitted), atol=0.01)
    assert done.tables["totals"]["credit_bp"].isna().sum() == 4


@pytest.mark.parametrize("sparse", [{"credit": CDS[::4]}, {"liquidity_proxy": PROXY[::5]}])
def test_a_monthly_input_still_gives_bands_that_hold_the_truth(sparse):
    _, done = fit_with(**sparse)
    assert done.diagnostics["identified"]
    found, truth = done.tables["parameters"], simulate(np.random.default_rng(SEED)).betas
    assert ((found["low"] < truth) & (truth < found["high"])).all()


def test_a_beta_that_doubles_half_way_is_flagged(fitted):
    later = np.arange(len(CDS))[:, None] >= len(CDS) // 2
    _, done = fit_with(spreads=SPREADS + 0.7 * later * (CDS - CDS.iloc[len(CDS) // 2]))
    assert "unstable_beta" in done.codes - fitted.codes


def test_a_spread_with_no_cds_of_its_own_takes_the_mean_and_says_so():
    _, done = fit_with(credit=CDS.iloc[:, 1:])
    assert done.tables["pass_through"]["cds"].tolist() == ["mean of 2 names 5Y", "issuer_2 5Y", "issuer_3 5Y"]
    assert "shared_cds" in done.codes
    credit = done.tables["totals"].query("series == 'issuer_1'")["credit_bp"]
    np.testing.assert_allclose(credit, betas(done)[0] * CDS.iloc[:, 1:].mean(axis=1))


def test_a_fixed_beta_is_used_as_given():
    _, done = fit_with({"fixed": {"issuer_2 5Y.beta": 0.5}})
    assert done.tables["parameters"]["fixed"].tolist() == [False, True, False]
    np.testing.assert_allclose(done.tables["totals"]["credit_bp"][1::3], CDS["issuer_2 5Y"] / 2)


@pytest.mark.parametrize(
    ("tables", "reason"),
    [
        ({"credit": CDS * 0 + 200 + WALK}, "does not clearly pass into"),
        ({"credit": CDS / 3}, "is not the credit of"),
        ({"credit": CDS - 1000}, "negative on average"),
        ({"credit": CDS + 1000}, "larger than the spread"),
        ({"spreads": SPREADS - 170}, "negative on average"),
        ({"credit": CDS * 0 + 100}, "never move"),
        ({"credit": SPREADS}, "given as both"),
        ({"spreads": SPREADS.diff() + 100}, "look like noise"),
        ({"liquidity_proxy": PROXY * 0 + WALK}, "fails the placebo test"),
        ({"liquidity_proxy": CDS.iloc[:, :1]}, "repeats the CDS"),
    ],
)
def test_inputs_that_say_nothing_are_not_identified(tables, reason):
    _, done = fit_with(**tables)
    assert reason in " ".join(each["message"] for each in done.warnings if each["code"] == "not_identified")
    assert ("credit_mismatch" in done.codes) == (reason == "is not the credit of")


@pytest.mark.parametrize(
    ("tables", "refusal"),
    [
        ({"spreads": SPREADS.head(40)}, "lower `change_weeks`"),
        ({"credit": CDS * 1e200}, "too large to be a quote"),
        ({"credit": CDS.iloc[::2], "spreads": SPREADS.iloc[1::2]}, "no date in common"),
        ({"liquidity_proxy": PROXY * 0}, "a column that moves"),
    ],
)
def test_unusable_inputs_are_refused(tables, refusal):
    with pytest.raises(InputError, match=refusal):
        fit_with(**tables)


def test_newer_data_with_other_cds_are_refused_or_flagged(fitted):
    newer = {"credit": REQUEST["inputs"]["credit"] | {"columns": ["issuer_2 5Y"]}}
    with pytest.raises(InputError, match="fitted to its own CDS"):
        Desk().decompose(fitted, inputs=newer)
    shorter = Desk(cds=CDS.rename(columns=lambda label: label.replace("5Y", "1Y")).reset_index())
    assert (
        "cds_changed" in shorter.decompose(fitted, inputs={"credit": {"dataset": "cds", "unit": "bp"}}).codes
    )


def test_shocks_move_the_cds_or_the_rest_by_what_was_known_at_the_date(fitted):
    scenarios = [
        {"name": "one", "shocks": [{"risk": "credit", "bp": 100, "series": ["issuer_1"]}]},
        {"name": "credit", "shocks": [{"risk": "credit", "sd": 2}]},
        {"name": "rest", "shocks": [{"risk": "liquidity", "sd": 1}]},
    ]
    day, beta = SPREADS.index[200], betas(fitted)
    past, cut = (
        Desk().stress(fitted, scenarios=scenarios, paths=500, **when)
        for when in ({"date": day}, {"end": day})
    )
    impact, rest = past.tables["impact"], SPREADS - beta * CDS
    expected = [100 * beta[0], 0, 0, *(2 * beta * CDS[:day].std(ddof=0)), *rest[:day].std(ddof=0)]
    np.testing.assert_allclose(impact["change_bp"], expected, atol=1e-9)
    np.testing.assert_allclose(impact["base_bp"][:3], SPREADS.loc[day])
    pd.testing.assert_frame_equal(past.tables["tail"], cut.tables["tail"])


def test_a_weeks_var_is_the_latest_step():
    """Steps of 2 bp and then of 6 bp, up and down in turn, lose a two-year bond 0.04% and then 0.12%."""
    steps = np.where(np.arange(401) < 201, 2.0, 6.0) * np.resize([1, -1], 401)
    dates = pd.date_range("2016-01-01", periods=401, freq="W-FRI", name="date")
    spreads = pd.DataFrame({"x 2Y": 100 + steps.cumsum()}, dates)
    desk, done = fit_with(spreads=spreads, credit=spreads / 2)
    for day, expected in ((dates[200], 0.04), (dates[-1], 0.12)):
        tail = desk.stress(done, date=f"{day:%Y-%m-%d}", horizon_days=5, levels=[0.9], paths=2000).tables[
            "tail"
        ]
        assert tail["var_pct"][0] == pytest.approx(expected, rel=0.01)
