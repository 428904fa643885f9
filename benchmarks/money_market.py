"""Speed, memory and scaling of `afns`, `cds_panel` and `cds_premium`: `python -m benchmarks.money_market`."""

import numpy as np
from statsmodels.tsa.statespace import kalman_filter

from benchmarks.linear_loops import plain_deviance
from benchmarks.measure import Figure, duration, growth, peak_megabytes, race, ratio, show, timed, two_threads
from spreadlens.archive import unpack
from spreadlens.examples.tables import example_table
from spreadlens.filters import linear
from spreadlens.filters.linear_collapse import collapse
from spreadlens.filters.linear_covariances import forward_covariances
from spreadlens.filters.linear_means import forward_means
from spreadlens.jobs.checks import parse_fit, prepare_fit
from spreadlens.markets.units import PERCENT
from spreadlens.models.afns import simulate as afns
from spreadlens.models.afns.likelihood import StateSpace
from spreadlens.models.cds_panel import simulate as cds_panel
from spreadlens.models.cds_premium import simulate as cds_premium
from spreadlens.models.registry import model_of
from tests.spreadlens.filters.linear_twin import peer
from tests.support.desk import Desk

CDS_TENORS = ("6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y")


class Job:
    """A simulated sample, uploaded, whose verbs run as the service runs them: tables are built and stored."""

    def __init__(self, model, sample, roles, **options):
        self.desk = Desk(**{role: example_table(getattr(sample, role), PERCENT) for role in roles})
        inputs = {role: {"dataset": role, "unit": "percent"} for role in roles}
        self.request = {"model": model, "inputs": inputs, "options": options}
        for risk, panel in getattr(sample, "drivers", {}).items():
            self.desk.upload(risk, example_table(panel))
            inputs.setdefault("drivers", {})[risk] = {"dataset": risk}

    def fit(self):
        return self.desk.fit(self.request)

    def estimation(self):
        """The model's fit alone, on inputs that are already read."""
        data = prepare_fit(parse_fit(self.request), lambda name: unpack(self.desk.datasets[name]))
        return lambda: model_of(self.request["model"]).fit(data.run(0), None)

    def split(self):
        self.desk.decompose(self.fit(), options={"draws": 40})

    def stress(self, paths):
        done = self.fit()
        return lambda: self.desk.stress(done, paths=paths)


def afns_job(starts=None, dynamics="diagonal", **size):
    sample = afns.simulate(np.random.default_rng(0), **size).sample
    roles = ("government", "secured", "corporate", "interbank")
    return Job("afns", sample, roles, anchor=sample.anchor, starts=starts, dynamics=dynamics)


def panel_job(banks=26, dates=1200, cds_tenors=CDS_TENORS):
    prime = -(-banks * 3 // 4)
    truth = cds_panel.simulate(np.random.default_rng(0), banks, dates, cds_tenors, prime_banks=prime)
    return Job("cds_panel", truth.sample, ("unsecured", "risk_free", "cds"), prime_banks=prime)


def premium_job(names=26, dates=520):
    sample = cds_premium.simulate(np.random.default_rng(0), names, dates).sample
    return Job("cds_premium", sample, ("cds", "default_probability"))


def peers(system, values):
    """statsmodels in each of its quicker settings. It can collapse the series only with no intercept."""
    for method in (kalman_filter.FILTER_CONVENTIONAL, kalman_filter.FILTER_UNIVARIATE):
        for collapsed in (False, True):
            model = peer(system._replace(intercept=0 * system.intercept), values - system.intercept)
            model.set_filter_method(method, filter_collapsed=collapsed)
            yield model


def warm_race(*runners):
    """Each runner's best call within a run of its own calls, as a search makes them. The runs take turns."""
    return np.min([[race(run, seconds=0.05)[0] for run in runners] for _ in range(12)], axis=0)


def likelihood():
    """The peer is handed its matrices. Ours is timed that way, and also building them from the parameters."""
    truth = afns.simulate(np.random.default_rng(0))
    states, values = StateSpace.of(truth.sample, truth.layout), np.array(list(truth.values.values()))
    system = states.system(truth.layout.model(values))
    rivals = [model.loglike for model in peers(system, truth.sample.yields.values)]
    np.testing.assert_allclose([rival() for rival in rivals], states.log_likelihood(values), rtol=1e-6)
    ours = (
        lambda: linear.log_likelihood(system, states.data),
        lambda: states.log_likelihood(values),
        lambda: states.scores(values[None]),
    )
    filtered, whole, score, *rest = warm_race(*ours, *rivals)
    theirs = min(rest)
    name = "statsmodels' fastest setting"
    yield ratio("AFNS likelihood, 46 series by 342 weeks, one call", filtered, theirs, name, 20)
    yield ratio("The same, with our matrices built in the time", whole, theirs, name, 5)
    yield Figure(f"The same, with its exact gradient in {len(values)} parameters", duration(score))
    yield generated_code(system, states.data)


def generated_code(system, data):
    """What `linear_unrolled` is for: the filter's two recursions, beside the same steps in plain loops."""
    sizes, (transition, drift, innovations, mean, covariance) = linear.sizes_of(system), system[3:]
    _, designs, series = collapse(sizes, data, system.loadings, system.intercept, system.noise[None])

    def generated():
        first, *steps, _ = forward_covariances(
            sizes, data.pattern, designs, transition, innovations, covariance
        )
        dynamics = (transition, drift[None], mean)
        return first + forward_means(sizes, data.pattern, data.place, series, designs, *dynamics, *steps)[0]

    def loops():
        return plain_deviance(series[: len(data.place)], designs[0], *system[3:])

    np.testing.assert_allclose(generated(), loops(), rtol=1e-8)
    work = "The filter's recursions in generated vector code"
    return ratio(work, *warm_race(generated, loops), "plain numba loops", 2)


def whole_jobs():
    cases = {
        "afns, 46 series by 342 weeks": (afns_job(), 120),
        "afns, the same with triangular dynamics": (afns_job(dynamics="triangular"), 120),
        "cds_panel, 26 banks by 1,200 days at 7 tenors": (panel_job(), 20),
        "cds_panel, the same at 1Y alone": (panel_job(cds_tenors=["1Y"]), 20),
        "cds_premium, 26 names by 1,200 weeks": (premium_job(dates=1200), None),
    }
    afns_job(starts=1, dates=30).fit()  # loads the kernels
    for work, (job, limit) in cases.items():
        done, fit = timed(job.fit)
        split, stress = (timed(lambda: verb(done))[1] for verb in (job.desk.decompose, job.desk.stress))  # noqa: B023
        measured = f"fit {duration(fit)}, decompose {duration(split)}, stress {duration(stress)}"
        met = done.diagnostics["converged"] and fit <= (limit or np.inf)
        yield Figure(work, measured, f"a converged fit in {limit} s" if limit else "", met)
    peak = peak_megabytes()
    yield Figure("Peak memory after these jobs", f"{peak:.0f} MB", "1 GB", peak < 1024)


def threads():
    """A job also reads and screens its inputs and stores its tables, which one thread does."""
    for job in (afns_job(), panel_job()):
        name = job.request["model"]
        yield two_threads(f"One {name} fit on two threads", job.estimation(), seconds=0, target=1.6)
        whole = two_threads("  the whole job", job.fit, seconds=0)
        yield Figure(whole.work, whole.measured)


def scaling():
    classes = [f"class_{number}" for number in range(20)]
    cases = {
        "afns, dates": (afns_job(1, dates=200), afns_job(1, dates=2000)),
        "afns, classes": (
            afns_job(1, dates=200, classes=classes[:2]),
            afns_job(1, dates=200, classes=classes),
        ),
        "cds_panel, dates": (panel_job(3, 300), panel_job(3, 3000)),
        "cds_panel, banks": (panel_job(2, 300), panel_job(20, 300)),
        "cds_premium, dates": (premium_job(10, 300), premium_job(10, 3000)),
        "cds_premium, names": (premium_job(10, 300), premium_job(100, 300)),
    }
    for work, (small, large) in cases.items():
        yield growth(f"Fit and decompose at ten times the size: {work}", small.split, large.split)
    for work in ("afns, dates", "cds_panel, dates", "cds_premium, dates"):
        job = cases[work][0]
        yield growth(
            f"Stress at ten times the paths: {job.request['model']}", *map(job.stress, (20_000, 200_000))
        )


def figures():
    for part in (likelihood, whole_jobs, threads, scaling):
        yield from part()


if __name__ == "__main__":
    show(figures())
