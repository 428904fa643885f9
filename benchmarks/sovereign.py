"""Speed, memory and scaling of the sovereign model and its filter: `python -m benchmarks.sovereign`."""

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from statsmodels.tsa.statespace import kalman_filter
from statsmodels.tsa.statespace.mlemodel import MLEModel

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
from spreadlens.archive import pack, unpack
from spreadlens.filters import linear
from spreadlens.jobs.checks import parse_fit, prepare_fit
from spreadlens.markets.nelson_siegel import loadings
from spreadlens.markets.units import PERCENT
from spreadlens.models.sovereign.decompose import decompose
from spreadlens.models.sovereign.fit import fit
from spreadlens.models.sovereign.likelihood import History, gradient_of, system_of
from spreadlens.models.sovereign.parameters import ALL_DYNAMICS
from spreadlens.models.sovereign.sample import sample_of
from spreadlens.models.sovereign.settings import Settings
from spreadlens.models.sovereign.simulate import simulate
from spreadlens.models.sovereign.stress import stress
from spreadlens.risk.scenarios import Plan, usual_scenarios
from tests.spreadlens.filters.linear_twin import peer
from tests.spreadlens.models.sovereign.real_case import DIEBOLD_LI, DIEBOLD_LI_FILE, FILES, REQUEST
from tests.support.deployment import Deployment
from tests.support.desk import Desk

DAYS = 1372
TENORS = ("3M", "6M", "12M", "2Y", "3Y", "4Y", "5Y", "6Y", "7Y", "10Y", "15Y", "20Y", "30Y")
SETTINGS = [
    {"filter_method": method | collapsed}
    for method in (kalman_filter.FILTER_CONVENTIONAL, kalman_filter.FILTER_UNIVARIATE)
    for collapsed in (0, kalman_filter.FILTER_COLLAPSED)
]


def rng():
    return np.random.default_rng(0)


def with_long_gaps(sample):
    """A holiday in every 27 days, tenors that begin 400 days late, and others that pause for 200."""
    values = sample.yields.values.copy()
    values[13::27], values[:400, ::7], values[700:900, 3::5] = np.nan, np.nan, np.nan
    return replace(sample, yields=replace(sample.yields, values=values))


def in_a_row(*runners, calls=10):
    """Each runner's time for one call among several, as in a search, where its code stays in the cache."""
    return np.array(race(*(lambda run=run: [run() for _ in range(calls)] for run in runners))) / calls


def likelihood():
    """Both are given the matrices. The peer also gets its data less the intercept, and in per cent.

    It needs the first to collapse them, and the second for its steady state, whose test is absolute.
    """
    whole = simulate(rng(), DAYS, ["a"], TENORS, ["var1"]).sample
    cases = {
        "complete, no drivers": sample_of(whole.yields),
        "gaps and drivers": with_long_gaps(whole),
    }
    for name, sample in cases.items():
        curve = fit(sample, rng(), Settings("var1", starts=1)).estimate.curves[0]
        history = History.of(sample, "a")
        system = system_of(curve.values, curve.layout, history)
        system = system._replace(drift=system.drift.squeeze())  # a constant one lets the peer settle
        powers = {"intercept": 1, "drift": 1, "noise": 2, "innovations": 2, "start_covariance": 2}
        system = linear.System(
            *(part / PERCENT ** powers.get(key, 0) for key, part in system._asdict().items())
        )
        data, centred = (
            linear.Observations.of(history.yields / PERCENT),
            history.yields / PERCENT - system.intercept,
        )
        peers = [peer(system._replace(intercept=0 * system.intercept), centred, **each) for each in SETTINGS]
        answer = linear.log_likelihood(system, data)
        right = [each.loglike for each in peers if np.isclose(each.loglike(), answer, rtol=1e-6)]
        ours, with_gradient, *theirs = in_a_row(
            partial(linear.log_likelihood, system, data),
            partial(gradient_of, curve.values, curve.layout, history),
            *right,
        )
        work = f"Nelson-Siegel likelihood, 13 by 1,372, {name}"
        yield ratio(work, ours, min(theirs), f"the fastest of {len(right)} statsmodels settings", 40)
        yield Figure("  from parameters, with its exact gradient", duration(with_gradient))


class DieboldLi(MLEModel):
    """Decay, three means, the transition, Q's root, and the errors' sizes. Yields are in per cent."""

    def __init__(self, yields, years, **settings):
        super().__init__(yields, k_states=3, initialization="stationary", **settings)
        self.years, self.yields, self["selection"] = years, yields, np.eye(3)

    @property
    def start_params(self):
        """Diebold and Li's two steps."""
        weights = loadings(0.7308, self.years)
        factors = np.linalg.lstsq(weights, self.yields.T)[0].T
        centred = factors - factors.mean(axis=0)
        transition = np.linalg.lstsq(centred[:-1], centred[1:])[0].T
        root = np.linalg.cholesky(np.cov((centred[1:] - centred[:-1] @ transition.T).T))
        errors = (self.yields - factors @ weights.T).std(axis=0)
        return np.r_[0.7308, factors.mean(axis=0), transition.ravel(), root[np.tril_indices(3)], errors]

    def update(self, params, **_):
        root, transition = np.zeros((3, 3)), params[4:13].reshape(3, 3)
        root[np.tril_indices(3)] = params[13:19]
        self["design"], self["obs_cov"] = loadings(params[0], self.years), np.diag(params[19:] ** 2)
        self["transition"], self["state_cov"] = transition, root @ root.T
        self["state_intercept"] = params[1:4] - transition @ params[1:4]

    def maximum(self):
        """By BFGS alone: no standard errors, smoothed states or tables, all of which ours include."""

        def loss(params):
            if np.abs(np.linalg.eigvals(params[4:13].reshape(3, 3))).max() >= 1:
                return 1e6
            return -self.loglike(params) / self.nobs

        return -minimize(loss, self.start_params, method="BFGS", options={"gtol": 1e-3}).fun * self.nobs


def diebold_li():
    if not (file := market_file(DIEBOLD_LI_FILE)):
        yield Figure("Whole Diebold-Li fit", "skipped: there are no market data here")
        return
    desk = Desk(US=file)
    sample = prepare_fit(parse_fit(DIEBOLD_LI), lambda ref: unpack(desk.datasets[ref])).sample
    peers = [DieboldLi(sample.yields.values / PERCENT, sample.yields.years, **each) for each in SETTINGS]
    costs = race(*(lambda each=each, at=each.start_params: each.loglike(at) for each in peers), seconds=0.5)
    fastest, settings = peers[np.argmin(costs)], Settings("var1", errors="diagonal")
    answers = fit(sample, rng(), settings).log_likelihood, fastest.maximum()
    np.testing.assert_allclose(*answers, atol=0.01)
    with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder)) as service:
        service.api.upload("US", file.read_bytes())
        library, http, theirs = race(
            lambda: fit(sample, rng(), settings),
            lambda: service.api.result(service.api.run("fit", DIEBOLD_LI)),
            fastest.maximum,
            seconds=6,
        )
    name = f"statsmodels with BFGS (log-likelihoods {answers[0]:.3f} and {answers[1]:.3f})"
    yield ratio("Whole Diebold-Li fit, in the library", library, theirs, name, 20)
    yield ratio("Whole Diebold-Li fit, from submission to result over HTTP", http, theirs, "the same", 20)


def full_size():
    sample = with_long_gaps(simulate(rng(), DAYS, list("abcde"), TENORS, ALL_DYNAMICS).sample)
    fit(simulate(rng(), 100, ["a"]).sample, rng())
    found, seconds = timed(lambda: fit(sample, rng()))
    work = "Fit of 5 countries, 13 tenors, 1,372 days with gaps, 11 drivers, all four dynamics"
    yield Figure(work, duration(seconds), "60 s", seconds < 60 and found.verdict.converged)
    yield Figure("  decompose", duration(timed(lambda: decompose(sample, found.estimate))[1]))
    for method in ("response", "paper"):
        plan = Plan(usual_scenarios())
        seconds = timed(lambda plan=plan, method=method: stress(sample, found.estimate, plan, rng(), method))[
            1
        ]
        yield Figure(f"  stress by `{method}`, 100,000 paths", duration(seconds))
    yield Figure("  peak memory", f"{peak_megabytes():.0f} MB", "1 GB", peak_megabytes() < 1024)
    even = with_long_gaps(simulate(rng(), DAYS, list("abcd"), TENORS[::2]).sample)
    yield two_threads("A second core, in one sovereign fit", lambda: fit(even, rng()), target=1.6)


def real_case():
    files = {name: market_file(path) for name, path in FILES.items()}
    if all(files.values()):
        desk = Desk(**files)
        earlier, cold = timed(lambda: desk.fit({**REQUEST, "end": "2014-02-27"}))
        warm = timed(lambda: desk.fit(REQUEST, earlier))[1]
        yield Figure("Fit of DE, FR and US, 2008 to 2014", f"{duration(cold)}; a day later, {duration(warm)}")


def scaling():
    def job(sample):
        def run():
            found = fit(sample, rng())
            pack([found.outcome.tables, decompose(sample, found.estimate).tables])

        return run

    def shared(countries, dates=780):
        """The same seven drivers whatever the countries, whose curves are those of several simulations."""
        worlds = [simulate(np.random.default_rng(seed), dates) for seed in range(countries)]
        curves = [world.sample.yields.only("core") for world in worlds]
        columns = tuple(
            replace(column, series=f"c{i:02}") for i, each in enumerate(curves) for column in each.columns
        )
        yields = replace(curves[0], columns=columns, values=np.hstack([each.values for each in curves]))
        return job(sample_of(yields, "daily", worlds[0].drivers))

    def own(countries):
        """Each country brings two drivers, and every driver moves every curve: 87 times the effects."""
        return job(simulate(rng(), 780, [f"c{i:02}" for i in range(countries)]).sample)

    yield growth("Fit and decompose, ten times the dates", shared(2, 500), shared(2, 5000))
    for drivers, jobs in (("the same 7 drivers", shared), ("from 7 to 61 drivers", own)):
        yield growth(f"Fit and decompose, 3 to 30 countries, {drivers}", jobs(3), jobs(30), most_memory=10)
    sample = simulate(rng()).sample
    estimate = fit(sample, rng(), Settings(starts=1)).estimate

    def paths(count):
        return lambda: pack(stress(sample, estimate, Plan(usual_scenarios(), paths=count), rng()).tables)

    yield growth("Stress, ten times the paths", paths(30_000), paths(300_000))


def figures():
    for part in (likelihood, diebold_li, full_size, real_case, scaling):
        yield from part()


if __name__ == "__main__":
    show(figures())
