"""Exchange rates: from columns such as `EURUSD` to each currency's worth in the report's."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spreadlens.errors import InputError, listing
from spreadlens.intake.source import Source
from spreadlens.schemas.inputs import Records

_PAIR = re.compile(r"([A-Z]{3})[ /_.:-]?([A-Z]{3})(?:=X?| CURNCY| SPOT)?")


@dataclass(frozen=True)
class ExchangeRates:
    """The log of each pair's quotes: of the second currency that one unit of the first costs."""

    pairs: dict[tuple[str, str], pd.Series]

    def routes(self, currency: str) -> dict[str, list[tuple[tuple[str, str], int]]]:
        """For each currency that can be turned into `currency`, the fewest pairs that do it, with signs."""
        found: dict[str, list[tuple[tuple[str, str], int]]] = {currency: []}
        reached = [currency]
        for known in reached:
            for pair in self.pairs:
                for (other, into), sign in ((pair, 1), (pair[::-1], -1)):
                    if into == known and other not in found:
                        found[other] = [*found[known], (pair, sign)]
                        reached.append(other)
        return found

    def log_worth(self, foreign: str, currency: str) -> pd.Series:
        """The log of one `foreign` unit's worth in `currency`, up to the last date all its pairs have."""
        legs = [sign * self.pairs[pair] for pair, sign in self.routes(currency)[foreign]]
        worth = pd.concat(legs, axis=1, sort=True).ffill().dropna().sum(axis=1)
        if (shared := worth[: min(leg.index[-1] for leg in legs)]).empty:
            raise InputError(
                f"The pairs that turn {foreign} into {currency} have no date in common.", field="fx"
            )
        return shared


def read_fx(given: Records | None, source: Source) -> ExchangeRates:
    """The columns that name a pair of currencies. Any others are left alone."""
    if given is None:
        return ExchangeRates({})
    panel = source.quoted(given.dataset, given.columns)
    quoted = panel.where(lambda column: bool(_PAIR.fullmatch(str(column).upper())))
    if not quoted.columns:
        raise InputError(
            f"None of {listing(panel.columns)} names a pair of currencies. Rename them like this: "
            f'"columns": {{"EURUSD": "{panel.columns[0]}"}}, for the dollars that one euro costs.'
        )
    quoted, pairs = source.screened(quoted, given.dataset), {}
    for column, values in zip(quoted.columns, quoted.values.T, strict=True):
        rates = pd.Series(values, quoted.dates).dropna()
        if len(bad := rates[~rates.between(1e-9, 1e9)]):
            raise InputError(
                f"{str(column)!r} is {bad.iloc[0]:g} on {bad.index[0]:%Y-%m-%d}, which cannot be an exchange "
                'rate. Correct it, or try "suspect_values": "missing".'
            )
        if len(rates):
            pairs[_PAIR.findall(str(column).upper())[0]] = np.log(rates)
    return ExchangeRates(pairs)
