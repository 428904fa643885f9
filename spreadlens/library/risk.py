"""`spreadlens.risk_report`."""

from collections.abc import Mapping
from typing import Any

from spreadlens.client.frames import Data
from spreadlens.library.results import Result
from spreadlens.library.running import run, warn_if_untrusted
from spreadlens.progress import Progress


def risk_report(
    book: "Data | Mapping[str, Any]",
    curves: Mapping[str, Mapping[str, Any]],
    *,
    fx: "Data | Mapping[str, Any] | None" = None,
    progress: Progress | None = None,
    **request: Any,
) -> Result:
    """A book's value, P&L, VaR, scenarios and backtest, split into rates, credit and liquidity.

    It runs in this process, gives the service's numbers, and refuses what the service refuses.

    Args:
        book: Positions, one to a row: a DataFrame or a file's path, or a mapping with that as `data` beside
            `columns` and `defaults`. Coupons are per cent a year, and prices are clean and per 100.
        curves: By name, each with `rates` or `spreads`: an input with `data` and a `unit`. A spread has
            `over`, the curve beneath it, and may have a `fit`, the result of `spreadlens.fit`.
        fx: Exchange rates in columns such as `EURUSD`, given as the book is.
        progress: Called with the fraction done, from 0 to 1, and the stage in words.
        **request: The request's other fields: `date`, `since`, `by`, `currency`, `horizon_days` (business
            days), `levels`, `window_days`, `backtest`, `scenarios`, `limits`, `skip_unpriced` and
            `suspect_values`. A scenario's `stress` is the result of a fit's `stress`.

    Returns:
        The tables `values`, `sensitivities`, `attribution`, `tail`, `contributions`, `scenarios`, `moves`,
        `limits`, `backtest`, `backtest_tests` and `unpriced`, in the report's currency, and the report.

    Raises:
        InputError: The request or its data cannot be used. The message names the field, cause and cure.

    Warns:
        UntrustedFitWarning: The backtest rejects the VaR.
    """
    document = {
        **request,
        "book": _as_input(book),
        "curves": curves,
        "fx": None if fx is None else _as_input(fx),
    }
    warn_if_untrusted(result := Result(run("risk", document, progress)))
    return result


def _as_input(given: "Data | Mapping[str, Any]") -> Mapping[str, Any]:
    return given if isinstance(given, Mapping) else {"data": given}
