"""The four-way split of a zero-coupon bond's spread (the paper's section 6.1), draw by draw."""

from collections.abc import Sequence

import numpy as np

from spreadlens.arrays import Array, Indices
from spreadlens.errors import listing
from spreadlens.intake.panel import Column, Panel
from spreadlens.markets.curves import ZeroCurves
from spreadlens.markets.tenors import Tenor
from spreadlens.markets.units import BP
from spreadlens.models.hawkes.estimate import Estimate
from spreadlens.models.hawkes.parameters import (
    ALPHA_C,
    ALPHA_L,
    BETA_CL,
    BETA_LC,
    CREDIT,
    LIQUIDITY,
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
_DATES_AT_ONCE = 16


def decompose(
    sample: Sample, estimate: Estimate, tenors: Sequence[Tenor] | None = None, *, bands: bool = True
) -> Outcome:
    """`components` and `totals`, as posterior means. `estimate` must have been fitted or carried to `sample`.

    No zero-coupon bond is quoted, so there is no `observed_bp`.
    """
    columns = tuple(Column(sample.series, tenor) for tenor in tenors or USUAL_TENORS)
    splitter = Splitter(estimate, sample.curves, np.array([column.years for column in columns]))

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
    """Prices each draw three ways: whole, with no liquidity risk, and with no credit risk."""

    def __init__(self, estimate: Estimate, curves: ZeroCurves, years: Array) -> None:
        self.estimate, self.curves, self.years = estimate, curves, years
        self.nodes = Nodes(float(years.max()))
        self.induced = induced(estimate)
        self.whole, self.credit, self.liquidity = (
            self.nodes.loadings(restricted(estimate.values, zeros))[:, None]
            for zeros in ((), _NO_LIQUIDITY, _NO_CREDIT)
        )

    def parts(self, rows: Indices) -> Array:
        """The components, in the order of `PARTS`, by draw, day and maturity."""
        weights = zero_weights(self.nodes, self.years, self.curves, rows, self.estimate.recovery)

        def spread(loadings: Array, credit: Array, liquidity: Array) -> Array:
            values = node_values(loadings, np.array([credit, liquidity]))
            return -np.log(values.transpose(1, 0, 2) @ weights).transpose(1, 0, 2) / self.years

        x, y = self.estimate.intensities[:, :, rows].astype(float).transpose(1, 0, 2)
        from_liquidity, from_credit = self.induced[:, :, rows].transpose(1, 0, 2)
        whole, credit = spread(self.whole, x, y), spread(self.credit, x, 0 * y)
        pure_credit, fed = (
            spread(self.credit, x - from_liquidity, 0 * y),
            spread(self.liquidity, 0 * x, from_credit),
        )
        return np.array([pure_credit, credit - pure_credit, whole - credit - fed, fed])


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
