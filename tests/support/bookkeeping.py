"""Jobs put through the store by hand, with no computation."""

import threading
from concurrent.futures import ThreadPoolExecutor

from spreadlens.intake.reading import ReadLimits, ReadOptions
from spreadlens.jobs.checks import parse_fit
from spreadlens.schemas.requests import DecomposeRequest
from spreadlens.store import admission, datasets, leases
from spreadlens.store.idempotency import Idempotency
from spreadlens.store.uploads import read_upload
from tests.support.requests import FIT


def upload(database, name, text, append=False):
    """Store a CSV file as the upload route does."""
    last = datasets.newest(database, name)
    onto = datasets.archive(database, last) if last and append else None
    read = read_upload(text.encode(), ReadOptions(), ReadLimits(), onto)
    return datasets.add(database, name, read, last, Idempotency(), appended=onto is not None)


def queue_fit(database, settings, **changes):
    return admission.submit(database, settings, parse_fit({**FIT, **changes}), Idempotency()).id


def queue_split(database, settings, fit):
    return admission.submit(database, settings, DecomposeRequest(fit=fit), Idempotency()).id


def result(converged=True, identified=True):
    return {"diagnostics": {"converged": converged, "identified": identified}}


def finish(database, job_id, tables=None, estimate=b"estimate", **verdicts):
    lease = leases.claim(database, "test", 60, job_id=job_id)
    assert leases.succeed(database, lease, result(**verdicts), tables or {"totals": b"table"}, estimate)
    return job_id


def at_once(work, times):
    """What `work` returns on each of several threads that start together."""
    gate = threading.Barrier(times)

    def run(number):
        gate.wait()
        return work(number)

    with ThreadPoolExecutor(times) as threads:
        return list(threads.map(run, range(times)))
