"""The four-way split of a zero-coupon bond's spread (the paper's section 6.1), draw by draw.

A price holds the feedback that has happened, which is in today's intensities, and the feedback that the
market expects. The paper counts only the first as induced and leaves the second in `pure_liquidity`, even
where it is default risk. Here both are induced, unless `feedback` is "past".
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from spreadlens.arrays import Array, Indices
from spreadlens.errors import listing
from spreadlens.intake.panel import Column, Panel
from spreadlens.markets.curves import ZeroCurves
from spreadlens.markets.tenors import Tenor
from spreadlens.markets.units import BP
from spreadlens.models.hawkes.estimate import Estimate, Feedback
from spreadlens.models.hawkes.parameters import (
    ALPHA_C,
    ALPHA_L,
    BETA_CL,
    BETA_LC,
    CREDIT,
    LIQUIDITY,
    RHO,
    STATES,
    restricted,
)
from spreadlens.models.hawkes.paths import remains
from spreadlens.models.hawkes.pricing import Nodes, node_values
from spreadlens.models.hawkes.sample import Sample
from spreadlens.parallel import map_threads
from spreadlens.results import Caution, Outcome, Risk
from spreadlens.risk.portfolios import Position
from spreadlens.tables import Band, Component, split_tables

USUAL_TENORS = (Tenor.of(3, "Y"), Tenor.of(5, "Y"), Tenor.of(10, "Y"))
PARTS: dict[str, Risk] = {
    "pure_credit": "credit",
    "liquidity_induced_credit": "credit",
    "pure_liquidity": "liquidity",
    "credit_induced_liquidity": "liquidity",
}
_NO_LIQUIDITY = ("level_l", "var_l", "beta_cl", "beta_lc", "beta_ll", "rho")
_NO_CREDIT = ("level_c", "var_c", "beta_cc", "beta_cl", "beta_lc", "level_l")
_NO_DISCOUNT, _UNFED = ("rho",), ("beta_lc",)
_RESTRICTIONS = {"past": (_NO_CREDIT,), "all": (_NO_DISCOUNT, _UNFED, _UNFED + _NO_DISCOUNT)}
_DATES_AT_ONCE = 16


def decompose(
    sample: Sample,
    estimate: Estimate,
    tenors: Sequence[Tenor] | None = None,
    *,
    bands: bool = True,
    feedback: Feedback | None = None,
) -> Outcome:
    """Split the spreads of zero-coupon bonds. None is quoted, so there is no `observed_bp`.

    Args:
        sample: The dates and their curves.
        estimate: Draws that were fitted or carried to `sample`.
        tenors: By default 3Y, 5Y and 10Y.
        bands: Whether to give 95% bands over the draws.
        feedback: What counts as induced: "all" of it, or as in the paper only that of "past" jumps.
            By default the estimate's own.

    Returns:
        The tables `components`, `totals` and `intensities`, as posterior means.
    """
    columns = tuple(Column(sample.series, tenor) for tenor in tenors or USUAL_TENORS)
    years = np.array([column.years for column in columns])
    splitter = Splitter(estimate, sample.curves, years, feedback or estimate.feedback)

    def summarise(rows: Indices) -> Array:
        parts = splitter.parts(rows)
        parts = np.concatenate([parts, [parts[0] + parts[1], parts[2] + parts[3]]])
        limits = list(np.quantile(parts, [0.025, 0.975], axis=1)) if bands else []
        return np.stack([parts.mean(axis=1), *limits], axis=1)

    pieces = np.array_split(sample.date_rows, -(-len(sample.dates) // _DATES_AT_ONCE))
    *four, credit, liquidity = (
        Band(*band) for band in np.concatenate(map_threads(summarise, pieces), axis=2)
    )
    components = [Component(*part, band) for part, band in zip(PARTS.items(), four, strict=True)]
    unquoted = Panel(sample.dates, columns, np.full(credit.value.shape, np.nan))
    tables = split_tables(unquoted, components, risk_bands={"credit": credit, "liquidity": liquidity})
    tables["intensities"] = _intensities_table(sample, splitter)
    lowest = np.min([band.value for band in four[:2]], axis=(0, 1))
    return Outcome(
        tables, cautions=_negative([c.tenor for c, low in zip(columns, lowest, strict=True) if low < -BP])
    )


def _negative(tenors: Sequence[Tenor | None]) -> list[Caution]:
    message = (
        f"At {listing(tenors)} a credit component is negative on some dates: recovery is then worth more "
        "than the zero-coupon bond itself, so default raises its price. Read the split at shorter tenors."
    )
    return [Caution("recovery_dominates", message)] if tenors else []


class Splitter:
    """Prices each draw whole, and again with one channel of risk after another switched off."""

    def __init__(
        self, estimate: Estimate, curves: ZeroCurves, years: Array, feedback: Feedback = "all"
    ) -> None:
        self.estimate, self.curves, self.years, self.feedback = estimate, curves, years, feedback
        self.nodes = Nodes(float(years.max()))
        self.induced = induced(estimate)
        self._loadings: dict[tuple[str, ...], Array] = {
            zeros: self.nodes.loadings(restricted(estimate.values, zeros))[:, None]
            for zeros in ((), _NO_LIQUIDITY, *_RESTRICTIONS[feedback])
        }

    def parts(self, rows: Indices) -> Array:
        """The components as decimals, in the order of `PARTS`, by draw, day among `rows` and maturity."""
        weights = zero_weights(self.nodes, self.years, self.curves, rows, self.estimate.recovery)

        def spread(zeros: tuple[str, ...], credit: Array, liquidity: Array) -> Array:
            values = node_values(self._loadings[zeros], np.array([credit, liquidity]))
            return -np.log(values.transpose(1, 0, 2) @ weights).transpose(1, 0, 2) / self.years

        x, y = self.estimate.intensities[:, :, rows].astype(float).transpose(1, 0, 2)
        from_liquidity, from_credit = self.induced[:, :, rows].transpose(1, 0, 2)
        whole, pure_credit = spread((), x, y), spread(_NO_LIQUIDITY, x - from_liquidity, 0 * y)
        if self.feedback == "past":
            credit, fed = spread(_NO_LIQUIDITY, x, 0 * y), spread(_NO_CREDIT, 0 * x, from_credit)
        else:
            credit, own = spread(_NO_DISCOUNT, x, y), y - from_credit
            fed = whole - credit - (spread(_UNFED, x, own) - spread(_UNFED + _NO_DISCOUNT, x, own))
        return np.array([pure_credit, credit - pure_credit, whole - credit - fed, fed])


def _intensities_table(sample: Sample, splitter: Splitter) -> pd.DataFrame:
    """The paper's Figure 10: each intensity, and what the other kind's past jumps have left in it."""
    estimate, rows = splitter.estimate, sample.date_rows
    kinds = 1 + estimate.values[:, RHO].any()
    total = estimate.intensities[:, :kinds, rows].mean(axis=0, dtype=float).T.ravel()
    fed = splitter.induced[:, :kinds, rows].transpose(0, 2, 1).reshape(len(estimate.values), -1)
    low, high = np.quantile(fed, [0.025, 0.975], axis=0)
    keys = {"date": sample.dates.repeat(kinds), "risk": pd.Categorical(STATES[:kinds] * len(rows))}
    figures = {"total": total, "pure": total - fed.mean(axis=0), "induced": fed.mean(axis=0)}
    return pd.DataFrame({**keys, **figures, "induced_low": low, "induced_high": high})


def zero_weights(nodes: Nodes, years: Array, curves: ZeroCurves, rows: Indices, recovery: float) -> Array:
    """By day, node and maturity, the weights of a zero-coupon bond's price over its risk-free price."""
    columns = [
        nodes.position_weights(Position("", maturity, 1.0), curves, rows, recovery)
        / curves.discount(rows, np.full(len(rows), maturity))[:, None]
        for maturity in years
    ]
    return np.stack(columns, axis=-1)


def induced(estimate: Estimate) -> Array:
    """What is left in each intensity of the other kind's jumps, by draw, kind and day.

    Diffusion can take an intensity under that amount, and then all of it is counted as induced.
    """
    values, jumps = estimate.values, estimate.jumps
    into_credit = remains(values[:, ALPHA_C].copy(), values[:, BETA_CL, None] * jumps[:, LIQUIDITY])
    into_liquidity = remains(values[:, ALPHA_L].copy(), values[:, BETA_LC, None] * jumps[:, CREDIT])
    return np.minimum(np.stack([into_credit, into_liquidity], axis=1), estimate.intensities)
