"""Records this version for later ones to be tested against: `python -m tests.releases.record`.

The database holds simulated data only, and something in each of its tables that users fill.
"""

import hashlib
import json
import lzma
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import spreadlens
from spreadlens import __version__
from spreadlens.schemas.registry import NAMES, contract
from spreadlens.schemas.risk import EXAMPLE_FIT, example_request
from tests.releases.surface import surface
from tests.support.api import expect
from tests.support.deployment import Deployment
from tests.support.requests import SMALL_FIT

RELEASES = Path(__file__).parent
SMALLER = {
    "afns": {"end": "2017-03-31"},
    "cds_panel": {"start": "2022-02-01"},
    "cds_premium": {"start": "2021-07-01"},
    "hawkes": {"end": "2021-04-30", "options": {"chains": 2, "draws": 50}},
    "sovereign": {"start": "2017-07-01"},
}


def fingerprint(rows, columns):
    """A hash of those columns of a table, so that a later version may add others."""
    return hashlib.sha256(json.dumps([[row[name] for name in columns] for row in rows]).encode()).hexdigest()


def fill(api):
    api.upload("notes", "date,=1+1 3m,<b> 6m\n2020-01-03,1.5,\n")
    api.upload("notes", "date,=1+1 3m,<b> 6m\n2020-01-10,1.25,2\n", append=True)
    for model in NAMES:
        api.run("fit", {**contract(model).examples["fit"], **SMALLER.get(model, {})})
    examples = contract("quadratic").examples
    api.run("decompose", {**examples["decompose"], "tenors": ["3M"]})
    api.run("stress", examples["stress"])
    api.run("validate", {"fit": "simulated-pass_through", "checks": ["sub_samples"]})
    api.run("risk", {**example_request(api.run("fit", EXAMPLE_FIT | {"name": None})), "by": ["desk"]})
    yearly = {
        "cron": "0 3 1 1 *",
        "timezone": "Europe/Paris",
        "fit": {**SMALL_FIT, "start": "2019-01-01"},
        "stress": {},
    }
    expect(200, api.put("/v1/schedules/yearly", json=yearly))
    api.finished(expect(202, api.post("/v1/schedules/yearly/run"))["jobs"]["stress"])


def answers(api):
    """What the service says of everything that is stored: whole replies, and tables by their fingerprints."""
    jobs = api.read("/v1/jobs", all_kinds=True)["rows"]
    paths = ["/v1/datasets", "/v1/jobs", "/v1/fits", "/v1/schedules", "/v1/schedules/yearly/runs"]
    tables = [f"/v1/datasets/{dataset['id']}/rows" for dataset in api.read("/v1/datasets")["rows"]]
    for job in (job["id"] for job in jobs if job["status"] == "succeeded"):
        paths += [f"/v1/jobs/{job}", f"/v1/jobs/{job}/result"]
        tables += [f"/v1/jobs/{job}/tables/{name}" for name in api.result(job)["tables"]]
    prints = {}
    for path in tables:
        rows = api.read(path)["rows"]
        columns = list(rows[0]) if rows else []
        prints[path] = {"columns": columns, "sha256": fingerprint(rows, columns)}
    return {"replies": {path: api.read(path) for path in paths}, "tables": prints}


def record(folder):
    with tempfile.TemporaryDirectory() as scratch:
        with Deployment(Path(scratch)) as service:
            fill(service.api)
            service.gateway.terminate()
            service.gateway.wait()
        with Deployment(Path(scratch), workers=0) as service:
            api = service.api
            api.post(f"/v1/jobs/{api.submit('fit', SMALL_FIT)}/cancel")
            api.submit("fit", SMALL_FIT)  # left in the queue, for a later version to run
            key = service.command("keys", "create", "recorded", "--role", "write").strip()
            api.headers["Authorization"] = f"Bearer {key}"
            documents = {
                "openapi": api.read("/openapi.json"),
                "surface": surface(),
                "answers": {"key_to_this_database_only": key, **answers(api)},
            }
        with closing(sqlite3.connect(Path(scratch, "data", "spreadlens.db"))) as database:
            database.execute("VACUUM INTO ?", [str(copy := Path(scratch, "copy.db"))])
        folder.mkdir()
        (folder / "spreadlens.db.xz").write_bytes(lzma.compress(copy.read_bytes()))
    spreadlens.fit(**EXAMPLE_FIT).save(folder / "fit.spreadlens")
    for name, document in documents.items():
        (folder / f"{name}.json").write_text(json.dumps(document, indent=1) + "\n")


if __name__ == "__main__":
    if (RELEASES / __version__).exists():
        raise SystemExit(f"{__version__} is already recorded. Raise the version first.")
    record(RELEASES / __version__)
