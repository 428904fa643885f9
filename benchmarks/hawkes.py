"""`hawkes` at its paper's size: repricing, a whole fit, two cores, growth, and the real bonds.

python -m benchmarks.hawkes
"""

import time
from dataclasses import replace

import numpy as np

from benchmarks.measure import (
    Figure,
    duration,
    growth,
    market_file,
    peak_megabytes,
    race,
    ratio,
    show,
    timed,
    two_threads,
)
from spreadlens.archive import pack
from spreadlens.models.hawkes.chain import SAMPLING, Problem
from spreadlens.models.hawkes.decompose import decompose
from spreadlens.models.hawkes.fit import Settings, fit
from spreadlens.models.hawkes.loadings import solve
from spreadlens.models.hawkes.parameters import Prior, pins
from spreadlens.models.hawkes.pricing import Nodes, node_values
from spreadlens.models.hawkes.repricing import NODES, Scratch, reprice
from spreadlens.models.hawkes.sampler import Effort, draw
from spreadlens.models.hawkes.simulate import FORD, simulate_market
from spreadlens.models.hawkes.stress import HawkesStress
from spreadlens.parallel import map_threads
from spreadlens.risk.engine import stress
from spreadlens.risk.scenarios import Plan, usual_scenarios
from tests.spreadlens.models.hawkes import real_case, twin
from tests.support.desk import Desk

BURST = 20
"""Each side reprices this many times running, as in a sampler, and not once into the other's cache."""
SETTINGS = Settings(fixed={"level_l": FORD.level_l})


def paper_market(prices=10_903, days=506):
    """72 bonds that trade now and then, through a crisis with as many jumps as Ford's."""
    rng = np.random.default_rng(0)
    market = simulate_market(FORD, rng, days, tuple(np.linspace(3.2, 25, 72)), fewest_jumps=6)
    between = rng.choice(len(market.prices) - 2, prices - 2, replace=False) + 1
    return replace(market, prices=market.prices.iloc[[0, *np.sort(between), -1]])


def repricing(market):
    """Each side solves the equations and prices every bond. The twin is as coarse as our accuracy allows."""
    sample, path = market.sample(), market.intensities
    quotes, loadings = Problem.of(sample, 0.4, {}, Prior()).quotes, np.empty((6, NODES))
    scratch, values, one = Scratch.of(quotes), FORD.vector, np.int64(1)

    def ours():
        solve(values, quotes.nodes, 1.0, loadings)
        reprice(quotes, loadings, path, scratch, one)

    ours()
    exact = twin.Pricer(sample)(FORD, path)
    error = np.abs(scratch.ratios[0, quotes.cells] * sample.dirty_prices - exact).max()
    coarse = (
        twin.Pricer(sample, points, 10.0**-digits) for points in range(4, 40) for digits in (5, 6, 7, 8)
    )
    peer = next(pricer for pricer in coarse if np.abs(pricer(FORD, path) - exact).max() <= error)
    nodes = Nodes(float(sample.flows.maturities.max()), NODES)
    weights = nodes.weights(sample.flows, sample.curves, sample.rows, 0.4)

    def at_nodes():
        found = node_values(twin.loadings(FORD, nodes.years, peer.tolerance), path)
        return np.einsum("ij,ij->i", weights, found[sample.rows])

    runners = ours, lambda: peer(FORD, path), at_nodes
    bursts = (lambda run=run: [run() for _ in range(BURST)] for run in runners)
    fast, slow, shortcut = np.array(race(*bursts)) / BURST
    work = f"Repricing {len(sample.rows):,} prices to {error:.0e}"
    yield ratio(work, fast, slow, f"the vectorised SciPy twin, with {peer.points} points for recovery", 100)
    yield Figure(
        "The same, where SciPy too prices at 16 nodes", f"{shortcut / fast:.1f}x: {duration(shortcut)}"
    )


def whole_fit(market, target=""):
    sample = market.sample()
    start = time.process_time()
    found, seconds = timed(lambda: fit(sample, np.random.default_rng(0), SETTINGS))
    cpu = time.process_time() - start
    mixed, table = found.outcome.diagnostics, found.outcome.tables["parameters"].dropna(subset="rhat")
    covered = sum(row.low <= getattr(FORD, row.name) <= row.high for row in table.itertuples())
    measured = (
        f"{duration(seconds)} ({duration(cpu)} of CPU) and {peak_megabytes():.0f} MB, "
        f"R-hat {mixed['rhat_max']:.3f}, effective size {mixed['ess_min']:.0f}, "
        f"{covered} of {len(table)} true values covered"
    )
    met = found.verdict.converged and seconds <= 13 and mixed["ess_min"] >= 888
    return Figure(f"Fit of {len(sample.rows):,} prices on {len(sample.days)} days", measured, target, met)


def cores(market):
    problem = Problem.of(market.sample(), 0.4, pins(SETTINGS.fixed), Prior())
    chains = draw(problem, np.random.default_rng(0), Effort(draws=200, starts=4)).chains
    yield two_threads("Four chains", lambda: map_threads(lambda chain: chain.run(250, 2, SAMPLING), chains))


def scaling():
    def job(days, bonds):
        years = tuple(np.linspace(days / 250 + 1, 30, bonds))
        sample = simulate_market(FORD, np.random.default_rng(0), days, years).sample()

        def run():
            found = fit(sample, np.random.default_rng(0), replace(SETTINGS, effort=Effort(2, 200, starts=2)))
            return pack([found.estimate, found.outcome.tables, decompose(sample, found.estimate).tables])

        return run

    yield growth("Fit, split and store, 10 times the dates", job(100, 10), job(1000, 10))
    yield growth("Fit, split and store, 10 times the bonds", job(100, 10), job(100, 100))
    sample = simulate_market(FORD, np.random.default_rng(0), 100).sample()
    estimate = fit(
        sample, np.random.default_rng(0), replace(SETTINGS, effort=Effort(2, 200, starts=2))
    ).estimate

    def tail(paths):
        plan = Plan(usual_scenarios(), paths=paths)
        return lambda: stress(HawkesStress.of(sample, estimate, plan), plan, np.random.default_rng(0))

    yield growth("Stress, 10 times the paths", tail(10_000), tail(100_000))


def real(issuer):
    paths = {name: market_file(path) for name, path in real_case.files(issuer).items()}
    if not all(paths.values()):
        return Figure(issuer.title(), "skipped: the real market data are absent")
    done, seconds = timed(lambda: Desk(**paths).fit(real_case.REQUEST))
    found = done.diagnostics
    measured = (
        f"{done.summary['prices']:,} prices in {duration(seconds)}, missed by "
        f"{found['mean_relative_error']:.2%} or {found['rmse_bp']:.0f} bp; "
        f"R-hat {found['rhat_max']:.3f}, effective size {found['ess_min']:.0f}; "
        f"converged {found['converged']}, identified {found['identified']}"
    )
    return Figure(issuer.title(), measured)


def figures():
    market = paper_market()
    yield from repricing(market)
    yield from cores(market)
    yield whole_fit(market, "13 s, with the effective size of 888 that 0.1.0 had in 26 s")
    yield whole_fit(paper_market(32_807))
    yield from scaling()
    yield from map(real, ("petrobras", "ford"))


if __name__ == "__main__":
    show(figures())
