"""For orchestrators and monitors. None of these needs a key, and none shows a user's data."""

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse

from spreadlens import __version__
from spreadlens.schemas.responses import Health
from spreadlens.service.gateway import GatewayDep
from spreadlens.service.metrics import exposition
from spreadlens.store import metrics
from spreadlens.store.errors import StorageFullError, UnavailableError

router = APIRouter(tags=["health"])


@router.get("/healthz")
async def is_alive() -> Health:
    return Health(version=__version__)


@router.get("/readyz")
def is_ready(gateway: GatewayDep) -> Health:
    """The database is reachable and migrated, and its disk is not full."""
    gateway.database.require_ready()
    try:
        gateway.database.require_space()
    except StorageFullError as full:
        raise UnavailableError(str(full)) from None  # 503, as for any other reason not to be ready
    return Health(version=__version__)


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(gateway: GatewayDep) -> PlainTextResponse:
    """In Prometheus' text format, for the whole service."""
    return PlainTextResponse(
        exposition(metrics.snapshot(gateway.database)), media_type="text/plain; version=0.0.4"
    )
