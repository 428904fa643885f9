"""`spreadlens.fit`, and the jobs that follow from a fit."""

from collections.abc import Mapping
from typing import Any

from spreadlens.library.results import Result
from spreadlens.library.running import run, warn_if_untrusted
from spreadlens.progress import Progress


class Fit(Result):
    """A fitted model: a result that can be split, stressed and validated.

    Each method takes the fields of its request as keywords, and `progress` as `spreadlens.fit` does.
    """

    def decompose(self, *, progress: Progress | None = None, **request: Any) -> Result:
        """Split the spreads into credit and liquidity, in bp, with 95% bands.

        Args:
            progress: Called with the fraction done and the stage.
            **request: `tenors`, `events`, `explain`, newer `inputs`, `end`, `options` and `seed`.
        """
        warn_if_untrusted(result := Result(run("decompose", {**request, "fit": self}, progress)))
        return result

    def stress(self, *, progress: Progress | None = None, **request: Any) -> Result:
        """Shock the model, reprice books of bonds, and simulate their losses, in per cent.

        Args:
            progress: Called with the fraction done and the stage.
            **request: `scenarios`, `portfolios`, `date`, `horizon_days` (business days), `levels`, `paths`,
                newer `inputs`, `end`, `options` and `seed`.
        """
        warn_if_untrusted(result := Result(run("stress", {**request, "fit": self}, progress)))
        return result

    def validate(self, *, progress: Progress | None = None, **request: Any) -> Result:
        """Test the fit by refitting it. The verdict is `diagnostics["validated"]`.

        Args:
            progress: Called with the fraction done and the stage.
            **request: `checks`, `refits` and `seed`.
        """
        return Result(run("validate", {**request, "fit": self}, progress))


def fit(
    model: str,
    inputs: Mapping[str, Any],
    *,
    previous: Fit | None = None,
    progress: Progress | None = None,
    **request: Any,
) -> Fit:
    """Estimate a model in this process. It gives the service's numbers, and refuses what the service refuses.

    Args:
        model: A model's name, such as `pass_through` or `quadratic`.
        inputs: The model's inputs, as in a request but with `data`, a DataFrame or a file's path, in place of
            `dataset`. Beside `data` may stand an upload's `sheet`, `date_format`, `decimal` and `encoding`,
            and a `dataset` to name it by. Rates need a `unit`: `percent`, `bp` or `decimal`.
        previous: An earlier fit to start from, and to measure `revisions` against.
        progress: Called with the fraction done, from 0 to 1, and the stage in words.
        **request: The request's other fields: `options`, `start`, `end`, `frequency`, `fixed`,
            `suspect_values` and `seed`.

    Raises:
        InputError: The request or its data cannot be used. The message names the field, cause and cure.

    Warns:
        UntrustedFitWarning: The fit is not converged or not identified.
    """
    warn_if_untrusted(
        result := Fit(run("fit", {**request, "model": model, "inputs": inputs}, progress, previous))
    )
    return result
