"""For orchestrators and monitors. None of these needs a key, and none shows a user's data."""

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse

from schemas.responses import Health
from service.gateway import Here
from service.metrics import exposition
from spreadlens import __version__
from store import tallies

router = APIRouter(tags=["health"])


@router.get("/healthz")
async def is_alive() -> Health:
    return Health(version=__version__)


@router.get("/readyz")
def is_ready(gateway: Here) -> Health:
    """The database is reachable and migrated."""
    gateway.database.require_ready()
    return Health(version=__version__)


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(gateway: Here) -> PlainTextResponse:
    """In Prometheus' text format, for the whole service."""
    return PlainTextResponse(
        exposition(tallies.snapshot(gateway.database)), media_type="text/plain; version=0.0.4"
    )
