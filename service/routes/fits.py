"""Named fits."""

from fastapi import APIRouter

from spreadlens.schemas.fits import Promotion
from spreadlens.schemas.responses import NamedFit, Rows
from spreadlens.service.gateway import GatewayDep, NameInPath
from spreadlens.store import fits

router = APIRouter(prefix="/v1/fits", tags=["named fits"])


@router.get("")
def list_fits(gateway: GatewayDep) -> Rows[NamedFit]:
    return Rows[NamedFit](rows=fits.browse(gateway.database))


@router.get("/{name}")
def get_fit(gateway: GatewayDep, name: NameInPath) -> NamedFit:
    """A refit becomes current only if it is converged and identified."""
    return fits.get(gateway.database, name)


@router.put("/{name}")
def promote_fit(gateway: GatewayDep, name: NameInPath, promotion: Promotion) -> NamedFit:
    """Promote or roll back by hand. The next trusted refit takes over as usual."""
    return fits.promote_by_hand(gateway.database, name, promotion.current)


@router.delete("/{name}", status_code=204)
def retire_fit(gateway: GatewayDep, name: NameInPath) -> None:
    """Leave the name with no current fit. Its jobs stay, and can now be deleted."""
    fits.retire(gateway.database, name)
