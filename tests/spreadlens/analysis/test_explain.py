import numpy as np
import pytest

from spreadlens.analysis.explain import explain
from spreadlens.archive import pack, unpack
from spreadlens.intake.panel import Column, Panel
from tests.spreadlens.analysis.splits import fridays, totals

DATES = 400


def drivers(**values):
    columns = np.column_stack(list(values.values()))
    return Panel.of(fridays(len(columns)), [Column(name) for name in values], columns)


def codes(outcome):
    return {caution.code for caution in outcome.cautions}


def terms(outcome, risk, form="levels", squares=False):
    table = unpack(pack(outcome.tables["regressions"]))
    return table[(table.risk == risk) & (table.form == form) & (table.squares == squares)].set_index("term")


@pytest.fixture
def noise():
    return np.random.default_rng(0).normal(size=(4, DATES))


def test_each_risk_is_traced_to_its_own_driver_and_square(noise):
    cds, vix = noise[:2]
    split = totals(20 + 3 * cds + noise[2] / 10, 40 + 2 * vix**2 + noise[3] / 10)
    outcome = explain(split, drivers(cds=cds, vix=vix))
    for form in ("levels", "changes"):
        slopes = terms(outcome, "credit", form)["coefficient"]
        assert slopes[["cds", "vix"]].tolist() == pytest.approx([3, 0], abs=0.03)
    squared = terms(outcome, "liquidity", squares=True)
    assert squared.loc["vix squared", "coefficient"] == pytest.approx(2, abs=0.03)
    assert terms(outcome, "liquidity")["r_squared"].max() < 0.1 < 0.99 < squared["r_squared"].min()
    assert outcome.tables["unit_roots"]["stationary"].all()
    assert not outcome.cautions


def test_effects_and_p_values_do_not_depend_on_a_drivers_unit(noise):
    split = totals(noise[0] + noise[1], noise[2])
    small, large = (
        explain(split, drivers(ted=noise[0] * unit)).tables["regressions"] for unit in (1e-7, 1e5)
    )
    for column in ("effect_bp", "p_value", "r_squared"):
        np.testing.assert_allclose(small[column], large[column], atol=1e-8)


def test_random_walks_in_levels_get_a_warning(noise):
    walks = noise.cumsum(axis=1)
    outcome = explain(totals(walks[0], walks[1]), drivers(vix=walks[2]))
    assert codes(outcome) == {"explain_unit_roots"}
    assert outcome.tables["unit_roots"].query("form == 'changes'")["stationary"].all()


def test_a_twin_or_constant_driver_is_left_out_by_name(noise):
    outcome = explain(totals(noise[0], noise[1]), drivers(a=noise[2], b=2 * noise[2], flat=np.ones(DATES)))
    assert list(terms(outcome, "credit").index) == ["constant", "a"]
    assert "'b', 'flat'" in outcome.cautions[0].message


def test_a_sparse_driver_is_used_on_its_own_dates(noise):
    monthly = np.where(np.arange(DATES) % 4, np.nan, noise[0])
    outcome = explain(totals(5 * noise[0] + noise[1] / 100, noise[2]), drivers(inflation=monthly))
    changes = terms(outcome, "credit", "changes").loc["inflation"]
    assert (changes["observations"], changes["coefficient"]) == (99, pytest.approx(5, abs=0.01))
    assert codes(outcome) == {"explain_few_dates"}


def test_a_risk_that_the_model_lacks_is_not_regressed(noise):
    outcome = explain(totals(noise[0], np.zeros(DATES)), drivers(vix=noise[1]))
    assert set(outcome.tables["regressions"]["risk"]) == {"credit"}


def test_too_few_dates_give_empty_tables_and_the_reason(noise):
    outcome = explain(totals(noise[0, :12], noise[1, :12]), drivers(vix=noise[2, :12]))
    assert all(unpack(pack(table)).empty for table in outcome.tables.values())
    assert "only 12" in outcome.cautions[0].message
