"""That the chains draw from the model's posterior: each density by another route, then a small case."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from scipy import special, stats

from spreadlens.inference.chains import mixing
from spreadlens.models.hawkes.chain import ADAPTING, SAMPLING, Chain, Problem, Start, Trace
from spreadlens.models.hawkes.coordinates import fold, unfold
from spreadlens.models.hawkes.evidence import evidence
from spreadlens.models.hawkes.mixture import COUNTS, EVENTS, Mixture, log_density
from spreadlens.models.hawkes.moves import move_jumps, rescale
from spreadlens.models.hawkes.parameters import NAMES, PHI_HIGH, Prior, pins
from spreadlens.models.hawkes.paths import follow, guide, remains
from spreadlens.models.hawkes.pricing import Nodes, node_values
from spreadlens.models.hawkes.ridges import Ridge, shift
from spreadlens.models.hawkes.sampler import Effort, draw
from spreadlens.models.hawkes.simulate import FORD, simulate_market
from spreadlens.models.hawkes.survey import survey
from tests.spreadlens.models.hawkes import twin

DIFFUSING = replace(FORD, var_l=0.5)
NARROW = Prior((2.5, 0.3), (0.3, 0.5), (1.0, 0.5), (4.0, 0.3), jump_size=0.8, first_intensity=4.0)


def slopes(function, at, step=1e-6):
    return np.array([function(at + step * unit) - function(at - step * unit) for unit in np.eye(len(at))]) / (
        2 * step
    )


@pytest.mark.parametrize(
    "held", [(), ("level_l", "var_l", "gamma", "rho"), ("alpha_c", "level_c", "beta_lc")]
)
def test_the_prior_in_the_samplers_coordinates_is_the_prior(held):
    prior, truth = Prior(), DIFFUSING.vector
    free = ~np.isin(NAMES[:PHI_HIGH], held)

    def values_at(point):
        values = truth.copy()
        unfold(point, free, prior.table, values)
        return values[:PHI_HIGH][free]

    point = fold(truth)[free]
    np.testing.assert_allclose(values_at(point), truth[:PHI_HIGH][free], rtol=1e-8)
    laws = [
        stats.halfnorm(scale=prior.jump_size) if "beta" in name else stats.lognorm(spread, scale=np.exp(mean))
        for name, (mean, spread) in zip(NAMES, prior.table, strict=False)
    ]
    densities = np.array([law.pdf(value) for law, value in zip(laws, truth, strict=False)])
    cross = [NAMES.index("beta_cl"), NAMES.index("beta_lc")]
    densities[cross] = (densities[cross] + stats.halfnorm(scale=prior.jump_size / 10).pdf(truth[cross])) / 2
    plain = np.log(densities)[free].sum()
    stretch = np.linalg.slogdet(slopes(values_at, point))[1]
    assert unfold(point, free, prior.table, truth.copy()) == pytest.approx(plain + stretch, abs=1e-5)


def test_a_guided_path_is_weighed_by_the_models_own_density():
    rng, days, values = np.random.default_rng(0), 9, DIFFUSING.vector
    jumps, shocks, ahead = np.zeros((2, days)), rng.normal(size=2 * days - 1), np.empty((days, 5))
    jumps[:, 3], jumps[:, 5], jumps[:, 7] = (1, 1), (3, 0), (0, 2)
    daily = rng.uniform(0.5, 1.5, (days, 1)) * [0.004, 0.002, 0.003, 0.03, 0.02]
    guide(values, daily, np.full((2, days), 4.0), jumps, ahead)

    def walked(shocks):
        path = np.full((2, days), 3.0)
        return path, follow(values, 5.0, ahead, jumps, np.insert(shocks, days, 0).reshape(2, days), path)

    path, weight = walked(shocks)
    stretch = np.linalg.slogdet(slopes(lambda at: np.delete(walked(at)[0], days), shocks))[1]
    expected = twin.log_density(values, 5.0, path, jumps) + stretch - stats.norm.logpdf(shocks).sum()
    assert weight == pytest.approx(expected, abs=1e-5)


@numba.njit
def metropolis(rng, starts, logs, hints, moves):
    for jumps in starts:
        for _ in range(moves):
            trial = jumps.copy()
            gain = move_jumps(rng, trial, 2, hints)
            for kind, day in np.ndindex(2, 2):
                law = logs[kind, day]
                gain += law[int(trial[kind, day + 1])] - law[int(jumps[kind, day + 1])]
            if gain > np.log(rng.random()):
                jumps[:] = trial


@pytest.mark.slow
def test_moves_of_the_jumps_keep_poisson_counts_poisson():
    """Each start is an exact draw, and must still be one after any number of moves."""
    rng, means, count = np.random.default_rng(0), np.array([[1.5, 0.3], [0.8, 2.0]]), 100_000
    laws = stats.poisson.pmf(np.arange(COUNTS), means[:, :, None])
    laws /= laws.sum(axis=2, keepdims=True)
    starts = np.zeros((count, 2, 3))  # the first day has no jumps
    counts = starts[:, :, 1:]
    counts[:] = (rng.random((count, 2, 2, 1)) > laws.cumsum(axis=2)).sum(axis=3)
    before = counts.copy()
    metropolis(rng, starts, np.log(laws), np.array([[0, 0.2, 1], [0, 0.7, 1]]), 40)
    assert (counts != before).mean() > 0.3
    found = (counts[..., None] == np.arange(COUNTS)).sum(axis=0)
    statistic = ((found - count * laws) ** 2 / (count * laws)).sum()
    assert stats.chi2.sf(statistic, 4 * (COUNTS - 1)) > 0.001


@pytest.mark.slow
def test_rescaling_crosses_between_weak_and_strong_effects_and_keeps_their_law():
    """Every start is weak. The second coordinate is normal about the first."""
    rng, root, scales = np.random.default_rng(0), np.array([[0.1, 0.0], [0.1, 0.5]]), np.array([0.1, 1.0])

    def density(points):
        effect, other = points.T
        return np.log(stats.halfnorm.pdf(effect[:, None], scale=scales).mean(axis=1) + 1e-300) - (
            other - effect
        ) ** 2 / (2 * 0.5**2)

    points = np.abs(rng.normal(0, scales[0], (1500, 1))) + [0, 0.5] * rng.normal(size=(1500, 2))
    for _ in range(40):
        trials = points.copy()
        gains = [rescale(rng, trial, root, 0) for trial in trials] + density(trials) - density(points)
        points = np.where((gains > np.log(rng.random(len(points))))[:, None], trials, points)
    ranks = stats.halfnorm.cdf(points[:, :1], scale=scales).mean(axis=1)
    assert stats.kstest(ranks, "uniform").pvalue > 0.001
    assert stats.kstest(points[:, 1] - points[:, 0], stats.norm(scale=0.5).cdf).pvalue > 0.001


def test_the_mixtures_density_is_scipys():
    rng = np.random.default_rng(0)
    weights, centres = np.array([0.3, 0.7]), rng.normal(size=(2, 3))
    roots, chances = np.tril(rng.uniform(0.5, 1, (2, 3, 3))), rng.dirichlet(np.ones(EVENTS), (2, 5))
    point, events = rng.normal(size=3), np.array([0, 1, COUNTS, EVENTS - 1, 2])
    expected = sum(
        weight * stats.multivariate_t(centre, root @ root.T, df=7).pdf(point) * odds[range(5), events].prod()
        for weight, centre, root, odds in zip(weights, centres, roots, chances, strict=True)
    )
    jumps = np.array([events % COUNTS, events // COUNTS], dtype=float)
    found = log_density(Mixture.of(weights, centres, roots, chances), point, jumps, np.empty(2))
    assert found == pytest.approx(np.log(expected))


def test_a_curved_ridge_is_straightened_with_no_change_of_volume():
    first, second, third = np.random.default_rng(0).normal(size=(3, 2000))
    points = np.column_stack([first, first + 0.3 * first**2 + 0.01 * second, third])
    ridge = Ridge.through(points)
    straight, point = ridge.straightened(points), points[0].copy()
    assert np.linalg.det(np.cov(straight.T)) < 0.5 * np.linalg.det(np.cov(points.T))
    assert np.linalg.det(slopes(lambda at: ridge.straightened(at[None])[0], point)) == pytest.approx(1)
    shift(ridge, point, -1.0)
    np.testing.assert_allclose(point, straight[0])
    shift(ridge, point, 1.0)
    np.testing.assert_allclose(point, points[0])


def test_rises_fade_at_their_rate():
    left = remains(np.array([260.0]), np.array([[0.0, 1.0, 0.0, 2.0]]))
    np.testing.assert_allclose(left, [[0, 1, np.exp(-1), 2 + np.exp(-2)]])


@pytest.mark.slow
def test_a_chain_whose_covariance_is_singular_goes_on():
    rng = np.random.default_rng(0)
    market = simulate_market(FORD, rng, 30, (2, 5, 10))
    problem = Problem.of(market.sample(), 0.4, pins({}), Prior())
    seen = survey(problem)
    chain = Chain(problem, Start(FORD.vector, market.jumps, 3.0), seen.reference, seen.hints, rng)
    chain.root[:, 1:] = 0.0
    frozen = chain.run(1, 1, ADAPTING).part(np.zeros(200, dtype=int))
    chain.adapt(frozen, 3, bent=True)
    assert np.isfinite(chain.settle(3, 6))
    assert np.ptp(chain.run(50, 1, SAMPLING).values[:, 0]) > 0


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_in_a_deep_crisis_a_climb_from_the_truth_does_not_go_downhill(seed):
    rng, truth = np.random.default_rng(seed), replace(FORD, level_l=0.005)
    market = simulate_market(truth, rng, steps=1, fewest_jumps=7)
    problem = Problem.of(market.sample(indicator=False), 0.4, pins({}, indicator=False), Prior())
    seen = survey(problem)
    chain = Chain(problem, Start(truth.vector, market.jumps, 3.0), seen.reference, seen.hints, rng)
    for _ in range(6):
        chain.recentre(chain.run(2, 3, (0.0, 0.0, 0.0)))  # only the shocks move
    at_truth = chain.settle(3, 6)
    assert chain.settle(20, 6) > at_truth - 10


def weighted_prior(sample, pinned, rng, count=20_000, batches=60):
    """The posterior with no chain: simulate the model from its prior, and weigh each history by the data.

    Gives each batch's log marginal likelihood and weighted means.
    """
    nodes = Nodes(float(sample.flows.maturities.max()), 8)
    weights, days = nodes.weights(sample.flows, sample.curves, sample.rows, 0.4), len(sample.days)
    hit = sample.flags[1:, None] == 1
    for _ in range(batches):
        some = NARROW.draw(pinned, count // 10, rng)
        values, loadings = some.repeat(10, axis=0), nodes.loadings(some).repeat(10, axis=0)
        first = np.abs(rng.normal(0, NARROW.first_intensity, (len(values), 2)))
        path, jumps, logs = twin.forward(values, first, days, rng, chance=0.08)
        flagged = np.where(jumps[1:, :, 1], values[:, 13], values[:, 14])
        logs += np.log(np.where(hit, flagged, 1 - flagged)).sum(axis=0)
        for day in range(days):
            today = sample.rows == day
            errors = np.log(
                node_values(loadings, path[day].T) @ weights[today].T / sample.dirty_prices[today]
            )
            logs += stats.norm.logpdf(errors, scale=pinned["noise"]).sum(axis=1)
        shares = special.softmax(logs)
        watched = quantities(values, path.transpose(1, 2, 0), jumps.transpose(1, 2, 0), pinned)
        yield special.logsumexp(logs) - np.log(len(logs)), {name: shares @ at for name, at in watched.items()}


def quantities(values, intensities, jumps, pinned):
    found = {name: values[:, j] for j, name in enumerate(NAMES[:PHI_HIGH]) if name not in pinned}
    for kind, name in enumerate(("credit", "liquidity")):
        found |= {f"first {name}": intensities[:, kind, 0], f"last {name}": intensities[:, kind, -1]}
        found[f"{name} jumps"] = jumps[:, kind].sum(axis=1).astype(float)
    return found | {f"{name} squared": draws.astype(float) ** 2 for name, draws in found.items()}


@pytest.mark.slow
def test_a_small_posterior_and_its_evidence_are_those_of_weighted_simulation():
    rng, noisy = np.random.default_rng(0), replace(FORD, noise=0.1, phi_high=0.9, phi_low=0.1)
    sample = simulate_market(noisy, rng, 8, (1, 4), first=(3, 1), steps=1, fewest_jumps=1).sample()
    pinned = pins({"noise": 0.1})
    logs, means = zip(*weighted_prior(sample, pinned, rng), strict=True)
    ratios = np.exp(logs - np.max(logs))
    ratios /= ratios.mean()
    sampled = draw(Problem.of(sample, 0.4, pinned, NARROW), rng, Effort(draws=3000, starts=4))
    trace = Trace.joined(sampled.traces)
    for name, draws in quantities(trace.values, trace.intensities, trace.jumps, pinned).items():
        batches = np.array([mean[name] for mean in means])
        exact = np.mean(ratios * batches)
        variance = np.var(ratios * (batches - exact), ddof=1) / len(batches)
        error = np.sqrt(variance + draws.var() / mixing({name: draws.reshape(4, -1)}).ess_min)
        assert error < 0.1 * draws.std(), name
        assert draws.mean() == pytest.approx(exact, abs=4 * error), name
    found, exact = evidence(sampled, rng), special.logsumexp(logs) - np.log(len(logs))
    assert found.value == pytest.approx(exact, abs=4 * np.hypot(found.std_error, stats.sem(ratios)))
    assert found.low < exact < found.high
