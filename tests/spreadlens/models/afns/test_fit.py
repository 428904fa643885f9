"""Recovery of simulated truth, the verdicts, and curves of any shape."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from spreadlens.errors import InputError
from spreadlens.markets.units import BP
from spreadlens.models.afns.decompose import decompose
from spreadlens.models.afns.fit import Settings, fit
from spreadlens.models.afns.likelihood import StateSpace
from spreadlens.models.afns.simulate import simulate
from spreadlens.models.afns.stress import AfnsStress

pytestmark = pytest.mark.slow

QUICK = Settings(starts=1)


def rng():
    return np.random.default_rng(0)


def small(**changes):
    return simulate(rng(), **{"dates": 120, "classes": ("aa", "a"), **changes})


def parts(sample, estimate, draws=0):
    """Of the spread over government, by component: value, low and high by date and tenor."""
    table = decompose(sample, estimate, rng(), draws=draws).tables["components"]
    rows = table[table["series"] == sample.spread_names[1]].groupby("component", observed=True)
    return {
        name: part[["value_bp", "low_bp", "high_bp"]].to_numpy().T.reshape(3, len(sample.dates), -1)
        for name, part in rows
    }


def errors(truth, estimate):
    found = parts(truth.sample, estimate)
    return [np.sqrt(np.mean((found[name][0] - true / BP) ** 2)) for name, true in truth.components.items()]


@pytest.fixture(scope="module")
def papers_size():
    truth = simulate(rng())
    return truth, fit(truth.sample, rng(), Settings(starts=2))


def test_the_papers_size_gives_back_its_parameters(papers_size):
    truth, found = papers_size
    table = found.outcome.tables["parameters"].query("not fixed").set_index("name")
    assert truth.sample.yields.values.shape == (342, 46)
    assert found.verdict.converged
    assert found.verdict.identified
    assert max(abs(row.value - truth.values[name]) / row.std_error for name, row in table.iterrows()) < 4
    at_truth = StateSpace.of(truth.sample, truth.layout).log_likelihood(np.array(list(truth.values.values())))
    assert 0 < found.log_likelihood - at_truth < len(table)


def test_bands_cover_the_true_components(papers_size):
    truth, found = papers_size
    assert max(errors(truth, found.estimate)) < 2.5
    for name, (_, low, high) in parts(truth.sample, found.estimate, draws=100).items():
        true = truth.components[name] / BP
        assert 0.9 < ((low <= true) & (true <= high)).mean() < 0.99


def test_triangular_dynamics_find_a_link():
    truth = small(dates=400, changes={"kappa_interbank_on_credit_level": -8.0, "kappa_interbank": 6.0})
    linked, plain = (
        fit(truth.sample, rng(), replace(QUICK, dynamics=each)) for each in ("triangular", "diagonal")
    )
    link = linked.outcome.tables["parameters"].set_index("name").loc["kappa_interbank_on_credit_level"]
    assert linked.verdict.converged
    assert linked.log_likelihood > plain.log_likelihood + 10
    assert abs(link["value"] + 8) < 4 * link["std_error"]


@pytest.mark.parametrize(
    "shape",
    [
        {"classes": ("only",)},
        {"money_tenors": ("3M",)},
        {"bond_tenors": ("6M", "2Y", "5Y", "30Y"), "money_tenors": ("1W", "1M", "12M")},
        {"changes": {"mean_level": -0.006, "mean_slope": -0.004}},
    ],
    ids=["one class", "one interbank tenor", "other tenors", "negative rates"],
)
def test_curves_of_any_shape(shape):
    truth = small(**shape)
    found = fit(truth.sample, rng(), QUICK)
    assert found.verdict == type(found.verdict)()
    assert max(errors(truth, found.estimate)) < 4


def test_ragged_classes_that_come_and_go():
    truth = small()
    corporate = truth.sample.corporate.where(lambda column: column.series == "aa" or column.years > 1)
    values = np.where(rng().random(corporate.values.shape) < 0.1, np.nan, corporate.values)
    values[:50, :5] = np.nan
    sample = replace(truth.sample, corporate=replace(corporate, values=values))
    found = fit(sample, rng(), QUICK)
    assert found.verdict.converged
    assert max(errors(replace(truth, sample=sample), found.estimate)) < 4


def test_with_everything_pinned_only_states_are_estimated():
    truth = small()
    found = fit(truth.sample, rng(), fixed=truth.values)
    assert found.estimate.values == truth.values
    assert found.verdict.converged
    assert max(errors(truth, found.estimate)) < 3
    assert np.isfinite(parts(truth.sample, found.estimate, draws=10)["credit"]).all()


def test_a_search_cut_off_is_not_converged():
    assert "cut off" in fit(small().sample, rng(), replace(QUICK, max_iterations=2)).verdict.not_converged[0]


def test_an_anchor_with_no_short_tenors_is_not_identified():
    sample = small().sample
    found = fit(
        replace(sample, corporate=sample.corporate.where(lambda column: column.years >= 3)), rng(), QUICK
    )
    assert any("extrapolation" in reason for reason in found.verdict.not_identified)


def test_an_anchor_whose_short_end_goes_its_own_way_is_not_identified():
    sample = small().sample
    values = sample.corporate.values.copy()
    values[:, 8:10] += np.outer(np.sin(np.arange(120) / 6), [150 * BP, -150 * BP])
    found = fit(replace(sample, corporate=replace(sample.corporate, values=values)), rng(), QUICK)
    assert found.outcome.diagnostics["interbank_rmse_bp"] < 3
    assert any("misses the short yields" in reason for reason in found.verdict.not_identified)


def test_the_default_anchor_is_the_safest_class():
    found = fit(replace(small().sample, anchor=None), rng(), QUICK)
    assert found.estimate.layout.anchor == "aa"
    assert "anchor_assumed" in {caution.code for caution in found.outcome.cautions}


@pytest.mark.parametrize(
    "earlier", [{"classes": ("aa", "b")}, {"classes": ("a", "aa")}, {"money_tenors": ("3M",)}]
)
def test_a_refit_survives_changed_curves(earlier):
    sample, previous = small().sample, fit(small(**earlier).sample, rng(), QUICK).estimate
    warm, cold = fit(sample, rng(), previous=previous), fit(sample, rng(), QUICK)
    assert warm.log_likelihood == pytest.approx(cold.log_likelihood, abs=0.01)


def test_spreads_given_as_corporate_yields_are_not_identified():
    sample = small().sample
    spreads = sample.corporate.values - np.tile(sample.government.values, 2)
    found = fit(replace(sample, corporate=replace(sample.corporate, values=spreads)), rng(), QUICK)
    assert any("rates and not spreads" in reason for reason in found.verdict.not_identified)


def test_dates_without_the_anchor_are_named_and_get_wider_bands():
    sample = small().sample
    values = sample.corporate.values.copy()
    values[:30] = np.nan
    sample = replace(sample, corporate=replace(sample.corporate, values=values))
    found = fit(sample, rng(), QUICK)
    _, low, high = parts(sample, found.estimate, draws=20)["credit"]
    assert "no yield on 30 dates from 2015-01-02" in found.outcome.cautions[-1].message
    assert (high - low)[:20].min() > (high - low)[30:].max()


def with_corporate(sample, values):
    return replace(sample, corporate=replace(sample.corporate, values=values))


def test_classes_whose_credit_is_another_samples_fail_the_placebo_test():
    truth, other = small(), simulate(np.random.default_rng(1), dates=120, classes=("aa", "a"))
    model = truth.layout.model(np.array(list(truth.values.values())))
    loadings = StateSpace.of(truth.sample, truth.layout).yields(model).loadings[-16:, :2]
    change = (other.factors - truth.factors)[:, :2]
    values = truth.sample.corporate.values + (change - change.mean(axis=0)) @ loadings.T
    (reason,) = fit(with_corporate(truth.sample, values), rng(), QUICK).verdict.not_identified
    assert "anchor 'aa' fails the placebo test" in reason


def test_an_anchor_that_yields_more_than_the_interbank_rate_is_not_identified():
    sample = small().sample
    found = fit(with_corporate(sample, sample.corporate.values + 150 * BP), rng(), QUICK)
    (reason,) = found.verdict.not_identified
    assert "liquidity is negative on average" in reason
    assert "Anchor on a class as safe" in reason


@pytest.mark.filterwarnings("ignore:overflow")
def test_absurd_yields_are_refused():
    sample = small(dates=30).sample
    with pytest.raises(InputError, match="Check the units"):
        fit(with_corporate(sample, 1e200 * sample.corporate.values), rng(), QUICK)


def test_a_search_survives_a_singular_information_matrix():
    """With the anchor's slope loading at zero and no other class, nothing sees that factor's parameters."""
    found = fit(small(classes=("aa",)).sample, rng(), QUICK, fixed={"aa.credit_slope": 0.0})
    assert np.isfinite(found.log_likelihood)
    assert any("do not determine" in each and "credit_decay" in each for each in found.verdict.not_identified)


def test_threads_do_not_change_a_fit_or_its_bands(monkeypatch):
    sample, found = small(dates=40).sample, []
    for threads in "13":
        monkeypatch.setenv("SPREADLENS_THREADS", threads)
        estimate = fit(sample, rng(), Settings(starts=3)).estimate
        found.append((estimate.values, parts(sample, estimate, draws=20)["credit"].tolist()))
    assert found[0] == found[1]


def test_the_99_per_cent_var_is_passed_once_in_a_hundred_under_the_true_dynamics():
    truth = small(dates=1200)
    estimate, sample, values = (
        fit(truth.sample, rng(), fixed=truth.values).estimate,
        truth.sample,
        truth.values,
    )
    slope = -np.expm1(-5 * values["decay"]) / (5 * values["decay"])
    shapes = {"level": 1, "slope": slope, "curvature": slope - np.exp(-5 * values["decay"])}
    week = np.sqrt(sum((values[f"sigma_{name}"] * shape) ** 2 for name, shape in shapes.items()) / 52)
    chances, roles = [], ("government", "secured", "corporate", "interbank")
    for day in sample.dates[100::10]:
        stress = AfnsStress(
            replace(sample, **{r: getattr(sample, r).between(None, day) for r in roles}), estimate
        )
        states = stress.state(-1), stress.evolve(stress.state(-1), 5, rng(), 4000)
        now, later = (stress.market(each).curves("government", np.array([5.0])) for each in states)
        chances.append(norm.sf(np.quantile(later - now, 0.99) / week))
    assert 0.006 < np.mean(chances) < 0.015  # a VaR that was a tenth out would give 0.005 or 0.018
