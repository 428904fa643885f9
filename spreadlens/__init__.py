"""Credit and liquidity in interest-rate spreads, and in the risk of the books that hold them.

`spreadlens.fit` runs any model in this process, and `spreadlens.risk_report` a whole book.
`spreadlens.client` talks to a service.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from spreadlens.errors import InputError
    from spreadlens.library.fits import Fit, fit
    from spreadlens.library.loading import load
    from spreadlens.library.results import Result
    from spreadlens.library.risk import risk_report

__version__ = "0.2.0"

_HOMES = {
    "Fit": "library.fits",
    "InputError": "errors",
    "Result": "library.results",
    "fit": "library.fits",
    "load": "library.loading",
    "risk_report": "library.risk",
}
__all__ = ["Fit", "InputError", "Result", "fit", "load", "risk_report"]


def __getattr__(name: str) -> Any:
    """Each name loads on first use, so that `import spreadlens` is quick."""
    if name not in _HOMES:
        raise AttributeError(f"module 'spreadlens' has no attribute {name!r}")
    return getattr(import_module(f"spreadlens.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
