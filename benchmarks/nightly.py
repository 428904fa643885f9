"""Replays 26 weeks of the `quadratic` example: append a week, let the schedule fire, and read what changed.

The data are simulated, since only an identified fit is promoted, and that of real EURIBOR is not.
"""

import tempfile
from datetime import datetime
from pathlib import Path
from statistics import median

import pandas as pd

from benchmarks.measure import Figure, duration, show
from spreadlens.examples import example_file
from spreadlens.schemas.models.quadratic import CONTRACT
from tests.support.api import expect
from tests.support.deployment import Deployment
from tests.support.servers import eventually

WEEKS = 26
EXAMPLE = CONTRACT.examples["fit"]["inputs"]
CRON = "*/10 * * * * *"  # every ten seconds stands in for every night


def seconds(job):
    return (
        datetime.fromisoformat(job["finished_at"]) - datetime.fromisoformat(job["started_at"])
    ).total_seconds()


def replay(api, tables):
    """The jobs of the first firing that saw each new week."""
    fridays = list(tables["spreads"]["date"][-WEEKS - 1 :])
    request = {"model": "quadratic", "inputs": {role: EXAMPLE[role] | {"dataset": role} for role in tables}}
    for since, until in zip(["", *fridays], fridays, strict=False):
        for name, table in tables.items():
            week = table[(table["date"] > since) & (table["date"] <= until)]
            api.upload(name, week.to_csv(index=False), append=True)
        if not since:
            api.run("fit", request)  # loads the kernels, so that the first firing is timed fairly
            expect(
                200,
                api.put(
                    "/v1/schedules/interbank",
                    json={"cron": CRON, "fit": request, "decompose": {}, "stress": {}},
                ),
            )

        def newest_run(until=until):
            runs = api.read("/v1/schedules/interbank/runs", limit=1)["rows"]
            jobs = {kind: api.finished(job) for run in runs for kind, job in run["jobs"].items()}
            return jobs and api.result(jobs["fit"]["id"])["summary"]["end"] == until and jobs

        yield eventually(newest_run, every=0.25)
    api.delete("/v1/schedules/interbank")


def nightly():
    tables = {role: pd.read_csv(example_file(given["dataset"])) for role, given in EXAMPLE.items()}
    with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder)) as stack:
        api = stack.api
        _, *nights = replay(api, tables)
        fits = [night["fit"] for night in nights]
        succeeded = sum(job["status"] == "succeeded" for night in nights for job in night.values())
        yield Figure("Jobs that succeeded", f"{succeeded}", f"{3 * WEEKS}", succeeded == 3 * WEEKS)
        yield Figure(
            "Refits promoted", f"{sum(fit['converged'] and fit['identified'] for fit in fits)} of {WEEKS}"
        )
        past = [
            pd.DataFrame(api.rows(fit["id"], "revisions")).query("date == before_date")["change_bp"].abs()
            for fit in fits
        ]
        means, largest = [moves.mean() for moves in past], [moves.max() for moves in past]
        yield Figure(
            "Past split's mean move in a refit", f"median {median(means):.2f} bp, worst {max(means):.2f} bp"
        )
        yield Figure(
            "Its largest move on any date", f"median {median(largest):.2f} bp, worst {max(largest):.2f} bp"
        )
        codes = [warning["code"] for fit in fits for warning in api.result(fit["id"])["warnings"]]
        yield Figure("Refits warned as rewriting history", str(codes.count("history_rewritten")))

        warm, colds, gaps = median(map(seconds, fits)), [], []
        for fit in fits[::5]:
            result = api.result(fit["id"])
            cold = api.run("fit", {**result["provenance"]["request"], "name": None})
            colds.append(seconds(api.job(cold)))
            gaps.append(
                api.result(cold)["diagnostics"]["log_likelihood"] - result["diagnostics"]["log_likelihood"]
            )
        cold = median(colds)
        measured = f"{warm / cold:.0%}: {duration(warm)} against {duration(cold)}"
        yield Figure("Warm refit against a cold fit, whole jobs", measured, "20%", warm / cold <= 0.2)
        yield Figure("Most log-likelihood that a cold fit found beyond the warm one", f"{max(gaps):.3f}")


if __name__ == "__main__":
    show(nightly())
