"""A submission's checks, as the service runs them: in a child process, and with a limit on the job's cost."""

from collections.abc import Mapping
from functools import cache

from spreadlens.archive import unpack
from spreadlens.errors import TooLargeError
from spreadlens.jobs.checks import Tables
from spreadlens.jobs.kinds import KINDS, Document, Earlier, Settled
from spreadlens.schemas.requests import Kind


def check(
    kind: Kind, document: Document, earlier: Earlier, datasets: Mapping[str, bytes], most_seconds: float
) -> Settled:
    """Settle a request against stored `datasets`, unless it would take longer than `most_seconds`."""
    return settle(kind, document, earlier, cache(lambda ref: unpack(datasets[ref])), most_seconds)


def settle(kind: Kind, document: Document, earlier: Earlier, tables: Tables, most_seconds: float) -> Settled:
    """`check`, for a caller that checks many requests against the same tables."""
    settled = KINDS[kind].settle(document, earlier, tables)
    if settled.cost.seconds > most_seconds:
        raise TooLargeError(
            f"This {kind} would take about {settled.cost.seconds:,.0f} seconds of one core, and the limit is "
            f"{most_seconds:,.0f}. Its size: {settled.cost.sizes}. Ask for less, split it into several jobs, "
            "or have the operator raise SPREADLENS_MAX_ESTIMATED_SECONDS."
        )
    return settled
