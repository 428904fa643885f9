"""Split yields, or spreads over a benchmark, by driver; and the cross-country covariance by risk."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.errors import listing
from spreadlens.intake.panel import Column, Panel
from spreadlens.markets.nelson_siegel import loadings
from spreadlens.markets.tenors import Tenor
from spreadlens.markets.units import BP
from spreadlens.models.sovereign.attribution import part_errors, parts
from spreadlens.models.sovereign.estimate import Block, Estimate, conform
from spreadlens.models.sovereign.pairs import pair_keys, spaced_rows
from spreadlens.models.sovereign.pricing import extrapolated, paths_of
from spreadlens.models.sovereign.sample import Sample, require_benchmark
from spreadlens.parallel import map_threads
from spreadlens.progress import Progress, silent
from spreadlens.results import Caution, Outcome, Risk
from spreadlens.tables import Band, Component, split_tables

COMPONENTS: dict[str, Risk] = {"credit": "credit", "liquidity": "liquidity", "macro": "other", "own": "other"}
LEAST_DRIVEN = 0.5
COVARIANCE_ROWS = 300_000
TERMS = ("baseline_bp2", "credit_bp2", "liquidity_bp2", "cross_bp2")


def decompose(
    sample: Sample,
    estimate: Estimate,
    tenors: Sequence[Tenor] | None = None,
    benchmark: str | None = None,
    progress: Progress = silent,
    covariance_rows: int | None = None,
) -> Outcome:
    """`components`, `totals` and `covariance`. Each driver's part is zero on the sample's first date.

    Args:
        sample: The yields and drivers, which may be newer than those fitted.
        estimate: The fit.
        tenors: Where to split the curves. By default at their quoted tenors.
        benchmark: A country. The others' spreads over it are split, rather than their yields.
        progress: Told how far the split has come.
        covariance_rows: `covariance` skips dates to stay near this length. By default that is two rows for
            each quote, and at least `COVARIANCE_ROWS`, so that it grows no faster than the other tables.
    """
    sample = conform(sample, estimate)
    columns = [Column(name, tenor) for name in sample.yields.series for tenor in tenors or ()]
    columns = [column for column in columns or estimate.columns if column.series != benchmark]
    read = [(name, column.years) for column in columns for name in (column.series, benchmark) if name]
    tables = _split(sample, estimate, columns, benchmark, progress, bands=True)
    found = Outcome(tables, {"benchmark": benchmark}, cautions=extrapolated(sample.yields, read))
    if sample.drivers and benchmark:
        found |= _driven_share(tables["totals"], tables["components"])
    return found | _covariance(
        sample, estimate, tenors, covariance_rows or max(2 * sample.yields.values.size, COVARIANCE_ROWS)
    )


def totals(sample: Sample, estimate: Estimate) -> pd.DataFrame:
    """The yields' `totals` alone, with no bands."""
    return _split(conform(sample, estimate), estimate, estimate.columns, None, silent, bands=False)["totals"]


def _split(
    sample: Sample,
    estimate: Estimate,
    columns: Sequence[Column],
    benchmark: str | None,
    progress: Progress,
    *,
    bands: bool,
) -> dict[str, pd.DataFrame]:
    if benchmark:
        require_benchmark(sample, benchmark)
    paths, countries = paths_of(sample, estimate.curves), sample.yields.series

    def split(number: int, years: Array) -> Array:
        given = (sample, estimate.curves[number], paths[number], years)
        values = parts(*given)
        return np.stack([values, part_errors(*given) if bands else np.full_like(values, np.nan)])

    found = map_threads(
        lambda name: split(countries.index(name), np.array([c.years for c in columns if c.series == name])),
        [name for name in countries if name != benchmark],
        progress,
        "splitting",
    )
    (values, errors), observed = np.concatenate(found, axis=-1), sample.yields
    if benchmark:
        years, places = np.unique([column.years for column in columns], return_inverse=True)
        under, doubt = split(countries.index(benchmark), years)[..., places]
        alike = np.array([_error_correlation(estimate, column, benchmark) for column in columns])
        values, errors = values - under, np.sqrt((errors - doubt) ** 2 + 2 * (1 - alike) * errors * doubt)
        observed = _spreads(observed, benchmark)
    listed = [
        Component(name, risk, Band.normal(value, error))
        for (name, risk), value, error in zip(COMPONENTS.items(), values, errors, strict=True)
    ]
    return split_tables(observed, listed, columns, {each.name: each.band for each in listed})


def _driven_share(totals: pd.DataFrame, components: pd.DataFrame) -> Outcome:
    """One less the variance of `own` over that of the whole, averaged over each series' tenors."""
    own = components["value_bp"].to_numpy()[len(COMPONENTS) - 1 :: len(COMPONENTS)]
    moves = (
        totals[["series", "tenor", "model_bp"]].assign(own=own).groupby(["series", "tenor"], observed=True)
    )
    variances = moves.var().groupby("series", observed=True).sum()
    shares = (1 - variances["own"] / variances["model_bp"]).to_dict()
    little = {name: share for name, share in shares.items() if share < LEAST_DRIVEN}
    message = (
        f"The drivers account for under {LEAST_DRIVEN:.0%} of the movement in the spread of "
        f"{listing(little)}, and the rest is `own`. `credit` is only what the drivers' changes explain on "
        "the day, so it is not the price of default. For that, use the `pass_through` model."
    )
    return Outcome({}, {}, {"driven_share": shares}, [Caution("mostly_own", message)] * bool(little))


def _error_correlation(estimate: Estimate, column: Column, benchmark: str) -> float:
    """How alike two countries' estimates err at a tenor, taken at the lesser of two values.

    Their effects' errors have the correlation of their shocks, and their lags' errors about its square.
    """
    weights = np.zeros((2, len(estimate.curves), 3))
    for number, curve in enumerate(estimate.curves):
        named = [curve.country == column.series, curve.country == benchmark]
        weights[named, number] = loadings(curve.decay, np.array([column.years]))
    (first, both), (_, second) = weights.reshape(2, -1) @ estimate.shock_covariance @ weights.reshape(2, -1).T
    shocks = min(float(both / np.sqrt(first * second)), 1.0)
    return min(shocks, shocks**2)


def _spreads(yields: Panel, benchmark: str) -> Panel:
    """The quoted spreads, at the tenors that the benchmark has too."""
    under = yields.only(benchmark)
    quotes = {column.tenor: values for column, values in zip(under.columns, under.values.T, strict=True)}
    blank = np.full(len(yields.dates), np.nan)
    return replace(
        yields, values=yields.values - np.transpose([quotes.get(c.tenor, blank) for c in yields.columns])
    )


def _covariance(sample: Sample, estimate: Estimate, tenors: Sequence[Tenor] | None, most: int) -> Outcome:
    blocks = [block for block in estimate.blocks if not tenors or block.tenor in tenors]
    cells = [np.triu_indices(len(block.columns)) for block in blocks]
    pairs = [
        (estimate.columns[block.columns[i]], estimate.columns[block.columns[j]])
        for block, upper in zip(blocks, cells, strict=True)
        for i, j in zip(*upper, strict=True)
    ]
    rows, cautions = spaced_rows(len(sample.levels), len(pairs), "covariance", most)
    found = [
        _terms(estimate, block, sample.levels[rows])[..., i, j]
        for block, (i, j) in zip(blocks, cells, strict=True)
    ]
    terms = np.concatenate([np.empty((4, len(rows), 0)), *found], axis=-1).reshape(4, -1) / BP**2
    table = pair_keys(sample.yields.dates[rows], pairs).assign(**dict(zip(TERMS, terms, strict=True)))
    return Outcome({"covariance": table.assign(total_bp2=terms.sum(axis=0))}, cautions=cautions)


def _terms(estimate: Estimate, block: Block, levels: Array) -> Array:
    """The covariance with all drivers at their means, what each risk adds alone, and what is left.

    Each is a difference of covariances, so none depends on B's arbitrary sign or rotation.
    """
    risks = np.array([driver.risk for driver in estimate.drivers], dtype=str)
    baseline, credit, liquidity, whole = (
        estimate.error_covariance(block, np.where(np.isin(risks, free), levels, estimate.driver_means))
        for free in ([], ["credit"], ["liquidity"], ["credit", "liquidity"])
    )
    return np.stack(
        [baseline, credit - baseline, liquidity - baseline, whole - credit - liquidity + baseline]
    )
