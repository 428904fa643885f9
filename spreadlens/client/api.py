"""One method for each route of the service, and one for each kind of job that submits it and waits."""

import csv
import os
import time
import warnings
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self
from urllib.parse import quote

import httpx

from spreadlens.client.connection import Connection
from spreadlens.client.errors import JobFailedError, UntrustedFitWarning, WaitTimeoutError
from spreadlens.client.frames import Data, file_of, frame_of
from spreadlens.client.progress import progress_bar, someone_is_watching
from spreadlens.client.records import (
    AuditEntry,
    Batch,
    Dataset,
    Job,
    Kind,
    NamedFit,
    Result,
    Schedule,
    ScheduleRun,
    Status,
    WebhookDelivery,
    parse,
)

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_URL = "http://127.0.0.1:8000"
_WATCHED_POLL_SECONDS = 0.25
_QUIET_POLL_SECONDS = 20.0

Json = Mapping[str, Any]
JobRef = Job | str
"""A job, or its id."""
Day = date | str | None
FileFormat = Literal["csv", "parquet", "json"]
_ALL_KINDS = {"all_kinds": "true"}


class Client:
    """A spreadlens service. Wherever a method takes a job, it takes a `Job` or an id.

    Args:
        url: By default `SPREADLENS_URL`, or else `http://127.0.0.1:8000`.
        key: An API key. By default `SPREADLENS_API_KEY`.
        progress: Whether to show a progress bar. By default it shows in a terminal or a notebook.
        timeout: The most seconds for each request. It does not bound a job.
        retries: Further tries after a connection error or a busy answer. No retry makes a second job.
        transport: An httpx transport in place of the usual one, such as for a client certificate.
    """

    def __init__(
        self,
        url: str | None = None,
        key: str | None = None,
        *,
        progress: bool | None = None,
        timeout: float = 300,
        retries: int = 6,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        url = url or os.environ.get("SPREADLENS_URL") or DEFAULT_URL
        self._http = Connection(url, key or os.environ.get("SPREADLENS_API_KEY"), timeout, retries, transport)
        self._progress = someone_is_watching() if progress is None else progress
        self._poll = min(_WATCHED_POLL_SECONDS if self._progress else _QUIET_POLL_SECONDS, timeout / 2)
        self.url = self._http.url

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections, as leaving a `with` block does."""
        self._http.close()

    def ready(self) -> str:
        """The service's version. Raises unless it can take work."""
        return str(self._http.json("GET", "readyz")["version"])

    def models(self) -> dict[str, dict[str, Any]]:
        """Each model's inputs, options, parameters and example requests, by name."""
        return {model["name"]: model for model in self._http.rows("v1/models")}

    def model(self, name: str) -> dict[str, Any]:
        """One model's inputs, options, parameters and example requests."""
        return dict(self._http.json("GET", _path("models", name)))

    # Datasets

    def upload(
        self,
        name: str,
        data: Data,
        *,
        append: bool = False,
        sheet: str | None = None,
        date_format: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
    ) -> Dataset:
        """Store a DataFrame or a file as the next version of a dataset.

        Args:
            name: The dataset's name.
            data: A DataFrame or Series, with dates in its index or in a column; a file's path; or bytes.
            append: Add the rows to the newest version. A known date's row is revised.
            sheet: A workbook's sheet, by name or by number from 1.
            date_format: Such as `DD/MM/YYYY`, where the file leaves the order open.
            decimal: `.` or `,`, where the file leaves it open.
            encoding: Such as `cp1252`, where the file leaves it open.
        """
        reading = {"sheet": sheet, "date_format": date_format, "decimal": decimal, "encoding": encoding}
        query = {"name": name, "append": append or None, **reading}
        return parse(Dataset, self._http.json("POST", "v1/datasets", query, file_of(data)))

    def datasets(self, name: str | None = None, *, limit: int | None = None) -> list[Dataset]:
        """Every version of every dataset, or of one, newest first."""
        return [parse(Dataset, row) for row in islice(self._http.rows("v1/datasets", {"name": name}), limit)]

    def dataset(self, ref: str) -> Dataset:
        """By id, by `name@3`, or by name for its newest version."""
        return parse(Dataset, self._http.json("GET", _path("datasets", ref)))

    def rows(
        self, ref: str, *, start: Day = None, end: Day = None, limit: int | None = None
    ) -> "pd.DataFrame":
        """A dataset as the service understood it."""
        return self._frame(_path("datasets", ref, "rows"), start, end, limit)

    def rows_file(self, ref: str, format: FileFormat = "csv") -> bytes:
        """The same, as a file's content."""
        return self._http.send("GET", _path("datasets", ref, "rows"), {"format": format}).content

    def delete_dataset(self, ref: str) -> None:
        """Delete one version, by id or `name@3`. Raises `ConflictError` while a job refers to it."""
        self._http.send("DELETE", _path("datasets", ref))

    # Jobs

    def fit(self, model: str, inputs: Json, **request: Any) -> Job:
        """Estimate a model and wait. An untrusted fit is returned with an `UntrustedFitWarning`.

        Args:
            model: A model's name, such as `pass_through`.
            inputs: The model's inputs, each naming a `dataset`. Rates need a `unit`: `percent`, `bp` or
                `decimal`.
            **request: `name`, `options`, `start`, `end`, `frequency`, `fixed`, `suspect_values`, `seed` and
                `webhook`.
        """
        return self._run("fit", {"model": model, "inputs": inputs, **request})

    def decompose(self, fit: JobRef, **request: Any) -> Job:
        """Split a fit's spreads into credit and liquidity, in bp, and wait.

        Args:
            fit: A fit, or a name for that name's current fit.
            **request: `tenors`, `events`, `explain`, newer `inputs`, `end`, `options`, `seed` and `webhook`.
        """
        return self._run("decompose", {"fit": _id(fit), **request})

    def stress(self, fit: JobRef, **request: Any) -> Job:
        """Shock a fit, simulate books' losses in per cent, and wait.

        Args:
            fit: A fit, or a name for that name's current fit.
            **request: `scenarios`, `portfolios`, `date`, `horizon_days` (business days), `levels` (such as
                0.99), `paths`, newer `inputs`, `end`, `options`, `seed` and `webhook`.
        """
        return self._run("stress", {"fit": _id(fit), **request})

    def validate(self, fit: JobRef, **request: Any) -> Job:
        """Test a fit by refitting it, and wait. The verdict is the job's `verdicts["validated"]`.

        Args:
            fit: A fit, or a name for that name's current fit.
            **request: `checks`, `refits`, `seed` and `webhook`.
        """
        return self.wait(self.submit("validate", {"fit": _id(fit), **request}))

    def risk(self, book: Json, curves: Json, **request: Any) -> Job:
        """Value a book, explain its P&L, and split and backtest its VaR, and wait.

        Args:
            book: The positions' `dataset`, with any `columns` and `defaults`. Coupons are per cent a year,
                and prices are clean and per 100.
            curves: By name, each with `rates` or `spreads`: an input with a `dataset` and a `unit`. A spread
                has `over`, the curve beneath it, and may have a `fit`, which may be a job.
            **request: `date`, `since`, `by`, `currency`, `fx`, `horizon_days` and `window_days` (business
                days), `levels`, `backtest`, `scenarios`, `limits` (in the report's currency),
                `skip_unpriced`, `suspect_values` and `webhook`. A scenario's `stress` may be a job.
        """
        return self._run("risk", _with_ids({"book": book, "curves": curves, **request}))

    def submit(self, kind: Kind, request: Json, *, idempotency_key: str | None = None) -> Job:
        """Queue a job and return at once. With your own key, a rerun of your program gets the same job."""
        answer = self._http.json("POST", _path("jobs", kind), body=request, idempotency_key=idempotency_key)
        return parse(Job, answer)

    def wait(self, job: JobRef, *, timeout: float | None = None) -> Job:
        """The job once it has succeeded. Raises `JobFailedError`, or `WaitTimeoutError` after `timeout` s."""
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        with progress_bar(self._progress) as show:
            while True:
                left = max(deadline - time.monotonic(), 0)
                show(state := self.job(job, wait=min(self._poll, left)))
                if state.status == "succeeded":
                    return state
                if state.finished:
                    raise JobFailedError(state)
                if not left:
                    raise WaitTimeoutError(state)

    def job(self, job: JobRef, *, wait: float = 0) -> Job:
        """Where a job stands: now, or as soon as it ends within `wait` seconds."""
        return parse(Job, self._http.json("GET", _path("jobs", job), {"wait": round(wait, 3) or None}))

    def jobs(
        self,
        *,
        status: Status | None = None,
        kind: Kind | None = None,
        model: str | None = None,
        name: str | None = None,
        fit: JobRef | None = None,
        schedule: str | None = None,
        since: datetime | None = None,
        limit: int | None = 50,
    ) -> list[Job]:
        """The newest jobs that match.

        Args:
            status: Such as `failed`.
            kind: Such as `risk`.
            model: A model's name.
            name: A fit's name.
            fit: The fit that they use.
            schedule: The schedule that submitted them.
            since: Submitted from this moment on.
            limit: The most to give, or None for all.
        """
        wanted = {
            "status": status,
            "kind": kind,
            "model": model,
            "name": name,
            "schedule": schedule,
            **_ALL_KINDS,
        }
        rows = self._http.rows(
            "v1/jobs", {**wanted, "fit": fit and _id(fit), "since": since and since.isoformat()}
        )
        return [parse(Job, row) for row in islice(rows, limit)]

    def cancel(self, job: JobRef) -> Job:
        """Stop a job that is queued or running. Jobs that wait for it fail."""
        return parse(Job, self._http.json("POST", _path("jobs", job, "cancel")))

    def delete_job(self, job: JobRef) -> None:
        """Delete a finished job and its result, unless it is a current fit or other jobs use it."""
        self._http.send("DELETE", _path("jobs", job))

    def webhook(self, job: JobRef) -> WebhookDelivery:
        """How the call to a finished job's webhook went."""
        return parse(WebhookDelivery, self._http.json("GET", _path("jobs", job, "webhook")))

    # Batches

    def submit_batch(self, fit: Json, *, idempotency_key: str | None = None, **request: Any) -> Batch:
        """Queue a fit for each series, and return at once. The keywords are `over`, `decompose` and so on."""
        body = {"fit": fit, **request}
        return parse(Batch, self._http.json("POST", "v1/batches", body=body, idempotency_key=idempotency_key))

    def batch(self, batch_id: str, *, wait: float = 0) -> Batch:
        """Where a batch stands: now, or as soon as it ends within `wait` seconds, which may be `inf`."""
        deadline = time.monotonic() + wait
        while True:
            left = max(deadline - time.monotonic(), 0)
            query = {"wait": round(min(self._poll, left), 3)}
            batch = parse(Batch, self._http.json("GET", _path("batches", batch_id), query))
            if batch.finished or not left:
                return batch

    def batch_table(self, batch_id: str, name: str = "latest", **where: Any) -> "pd.DataFrame":
        """A table of every member's, stacked. The keywords filter its columns, as in `tenor="5Y"`."""
        return frame_of(self._http.json("GET", _path("batches", batch_id, "tables", name), where)["rows"])

    def batches(self, *, limit: int | None = 50) -> list[Batch]:
        """The newest batches. A `limit` of None gives all of them."""
        return [self.batch(row["id"]) for row in islice(self._http.rows("v1/batches"), limit)]

    def delete_batch(self, batch_id: str) -> None:
        """Delete a finished batch."""
        self._http.send("DELETE", _path("batches", batch_id))

    def cancel_batch(self, batch_id: str) -> Batch:
        """Stop its unfinished jobs."""
        return parse(Batch, self._http.json("POST", _path("batches", batch_id, "cancel")))

    # Results

    def result(self, job: JobRef) -> Result:
        """A succeeded job's headline figures, verdicts and warnings, and its tables' names."""
        return parse(Result, self._http.json("GET", _path("jobs", job, "result")))

    def table(
        self, job: JobRef, name: str, *, start: Day = None, end: Day = None, limit: int | None = None
    ) -> "pd.DataFrame":
        """One of a result's tables, such as `totals`.

        Args:
            job: A job that has succeeded.
            name: One of its result's `tables`. A column that ends in `_bp` is in basis points, and in `_pct`
                per cent.
            start: The first date to keep.
            end: The last date to keep.
            limit: The most rows. By default all.
        """
        return self._frame(_path("jobs", job, "tables", name), start, end, limit)

    def table_file(self, job: JobRef, name: str, format: FileFormat = "csv") -> bytes:
        """The same, as a file's content."""
        return self._http.send("GET", _path("jobs", job, "tables", name), {"format": format}).content

    def report(self, job: JobRef, path: str | os.PathLike[str] | None = None) -> str:
        """The job's report as HTML, which is also saved if `path` is given."""
        return _saved(self._http.send("GET", _path("jobs", job, "report")), path)

    def compare(self, jobs: Sequence[JobRef]) -> "pd.DataFrame":
        """Splits side by side, on their common dates and tenors."""
        return frame_of(self._http.json("GET", "v1/compare", {"jobs": ",".join(map(_id, jobs))})["rows"])

    def comparison(self, jobs: Sequence[JobRef], path: str | os.PathLike[str] | None = None) -> str:
        """The page that shows where they agree, as HTML, which is also saved if `path` is given."""
        query = {"jobs": ",".join(map(_id, jobs)), "format": "html"}
        return _saved(self._http.send("GET", "v1/compare", query), path)

    # Named fits and schedules

    def named_fits(self) -> list[NamedFit]:
        """Each name's current fit and history."""
        return [parse(NamedFit, row) for row in self._http.rows("v1/fits")]

    def named_fit(self, name: str) -> NamedFit:
        """One name's current fit and history."""
        return parse(NamedFit, self._http.json("GET", _path("fits", name)))

    def promote(self, name: str, fit: JobRef) -> NamedFit:
        """Make one of that name's fits the current one, whatever its verdict."""
        return parse(NamedFit, self._http.json("PUT", _path("fits", name), body={"current": _id(fit)}))

    def retire(self, name: str) -> None:
        """Leave a name with no current fit. Its jobs stay."""
        self._http.send("DELETE", _path("fits", name))

    def put_schedule(
        self,
        name: str,
        cron: str,
        fit: Json | None = None,
        *,
        timezone: str = "UTC",
        decompose: Json | None = None,
        stress: Json | None = None,
        validate: Json | None = None,
        risk: Json | None = None,
    ) -> Schedule:
        """Create or replace a schedule. An empty request runs that job with its defaults.

        Args:
            name: The schedule's name, and its fit's unless that has one.
            cron: When to fire, as in crontab: `30 2 * * 1-5`, or `@daily`.
            fit: A fit request. Each firing uses the newest version of each dataset.
            timezone: That of `cron`, such as `Europe/Paris`.
            decompose: A decompose request, without its `fit`.
            stress: A stress request, without its `fit`.
            validate: A validate request, without its `fit`. A new fit then becomes current only if it passes.
            risk: A risk request. It needs no `fit`; a curve that names the schedule's gets each new one.
        """
        jobs = {"fit": fit, "decompose": decompose, "stress": stress, "validate": validate, "risk": risk}
        body = {
            "cron": cron,
            "timezone": timezone,
            **{kind: job for kind, job in jobs.items() if job is not None},
        }
        return parse(Schedule, self._http.json("PUT", _path("schedules", name), body=body))

    def schedules(self) -> list[Schedule]:
        """Every schedule, with its next firing and its last run."""
        return [parse(Schedule, row) for row in self._http.rows("v1/schedules", _ALL_KINDS)]

    def schedule(self, name: str) -> Schedule:
        """One schedule, with its requests."""
        return parse(Schedule, self._http.json("GET", _path("schedules", name), _ALL_KINDS))

    def run_schedule(self, name: str) -> ScheduleRun:
        """Fire it now, without waiting for its jobs."""
        return parse(ScheduleRun, self._http.json("POST", _path("schedules", name, "run")))

    def schedule_runs(self, name: str, *, limit: int | None = None) -> list[ScheduleRun]:
        """Its firings, newest first."""
        rows = self._http.rows(_path("schedules", name, "runs"), {"limit": limit, **_ALL_KINDS})
        return [parse(ScheduleRun, row) for row in islice(rows, limit)]

    def delete_schedule(self, name: str) -> None:
        """Delete a schedule. Its jobs stay."""
        self._http.send("DELETE", _path("schedules", name))

    # The audit trail

    def audit(
        self,
        *,
        actor: str | None = None,
        action: str | None = None,
        target: JobRef | None = None,
        since: datetime | None = None,
        until: datetime | None = None,
        limit: int | None = 100,
    ) -> list[AuditEntry]:
        """Who changed what, newest first.

        Args:
            actor: A key's name, or such as `schedule:nightly`.
            action: Such as `dataset.delete` or `fit.roll_back`.
            target: A job, a dataset's name or `name@3`, or the name of a fit, schedule or key.
            since: From this moment on.
            until: Before this moment.
            limit: The most to give, or None for all.
        """
        wanted = {"actor": actor, "action": action, "target": target and _id(target)}
        period = {"since": since and since.isoformat(), "until": until and until.isoformat()}
        return [parse(AuditEntry, row) for row in islice(self._http.rows("v1/audit", wanted | period), limit)]

    def _frame(self, path: str, start: Day, end: Day, limit: int | None) -> "pd.DataFrame":
        query = {"start": start and str(start)[:10], "end": end and str(end)[:10], "limit": limit}
        if rows := self._http.json("GET", path, query)["rows"]:
            return frame_of(rows)
        header = self._http.send("GET", path, {**query, "format": "csv"}).text  # JSON names no column here
        return frame_of([]).reindex(columns=next(csv.reader(header.splitlines())))

    def _run(self, kind: Kind, request: Json) -> Job:
        job = self.wait(self.submit(kind, request))
        if not job.trusted:
            reasons = (w.message for w in self.result(job).warnings if w.code.startswith("not_"))
            warnings.warn(
                f"Do not rely on {kind} {job.id}. {' '.join(reasons)}", UntrustedFitWarning, stacklevel=3
            )
        return job


def _id(job: JobRef) -> str:
    return job.id if isinstance(job, Job) else job


def _with_ids(node: Any) -> Any:
    if isinstance(node, Mapping):
        return {key: _with_ids(item) for key, item in node.items()}
    if isinstance(node, list | tuple):
        return [_with_ids(item) for item in node]
    return node.id if isinstance(node, Job) else node


def _path(*steps: JobRef) -> str:
    """Each step stays one step, whatever slashes or dots a caller put in it."""
    return "/".join(["v1", *(quote(_id(step), safe="@").replace(".", "%2E") or "%20" for step in steps)])


def _saved(page: httpx.Response, path: str | os.PathLike[str] | None) -> str:
    if path is not None:
        Path(path).expanduser().write_bytes(page.content)
    return page.text
