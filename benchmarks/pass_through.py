"""Speed and scaling of `pass_through`: `python -m benchmarks.pass_through`."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import Figure, duration, growth, show, timed
from spreadlens.archive import pack
from spreadlens.examples.tables import example_table
from spreadlens.markets.units import BP
from spreadlens.models.pass_through.estimate import decompose
from spreadlens.models.pass_through.fit import fit
from spreadlens.models.pass_through.simulate import simulate
from tests.support.api import expect
from tests.support.deployment import Deployment

ISSUERS = 200


def request():
    rates = {role: {"dataset": role, "unit": "bp"} for role in ("spreads", "credit")}
    return {"model": "pass_through", "inputs": rates | {"liquidity_proxy": {"dataset": "liquidity_proxy"}}}


def fit_and_split(api, requests):
    splits = [api.submit("decompose", {"fit": api.submit("fit", each)}) for each in requests]
    assert all(api.finished(job)["status"] == "succeeded" for job in splits)


def batch(api):
    """A fit and a decompose job for each issuer."""
    queued = expect(202, api.post("/v1/batches", json={"fit": request(), "decompose": {}}))
    assert api.read(f"/v1/batches/{queued['id']}", wait=280)["counts"] == {"succeeded": ISSUERS}


def many_issuers():
    """Through the service with two workers, from the first submission to the last answer."""
    sample = simulate(np.random.default_rng(0), ISSUERS).sample
    with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder), workers=2, threads=1) as stack:
        for role, unit in (("spreads", BP), ("credit", BP), ("liquidity_proxy", 1.0)):
            stack.api.upload(role, example_table(getattr(sample, role), unit, 2).to_csv(index=False))
        cases = {
            "in one request": lambda: fit_and_split(stack.api, [request()]),
            "as one batch": lambda: batch(stack.api),
        }
        for case, run in cases.items():
            seconds = timed(run)[1]
            yield Figure(f"{ISSUERS} issuers, fit and split, {case}", duration(seconds), "60 s", seconds < 60)


def scaling():
    def jobs(**size):
        sample = simulate(np.random.default_rng(0), **{"issuers": 10, **size}).sample
        return lambda: pack(decompose(fit(sample).estimate, sample).tables)

    yield growth("Fit and decompose, ten times the dates", jobs(), jobs(weeks=3640))
    yield growth("Fit and decompose, ten times the issuers", jobs(), jobs(issuers=100))


if __name__ == "__main__":
    show(figure for part in (many_issuers, scaling) for figure in part())
