"""The split by date and tenor, with default probabilities or the term premium."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.inference.draws import few_draws
from spreadlens.intake.panel import Column
from spreadlens.markets.tenors import Tenor
from spreadlens.markets.units import BP
from spreadlens.models.quadratic.bands import bands
from spreadlens.models.quadratic.components import RISK_OF, component_loadings, hazard_loadings, risk_loadings
from spreadlens.models.quadratic.estimate import Estimate
from spreadlens.models.quadratic.parameters import DRAWS, FACTORS
from spreadlens.models.quadratic.sample import Sample
from spreadlens.models.quadratic.system import MEASURES, Model
from spreadlens.progress import Progress, silent
from spreadlens.results import Outcome
from spreadlens.tables import Band, Component, cell_keys, split_tables

ONE_YEAR = Tenor.of(12, "M")


def decompose(
    estimate: Estimate,
    sample: Sample,
    rng: np.random.Generator,
    tenors: Sequence[Tenor] | None = None,
    draws: int = DRAWS,
    progress: Progress = silent,
) -> Outcome:
    """Split the spreads into their components, on every date of a sample.

    Args:
        estimate: The fit.
        sample: The fitted data, or newer ones.
        rng: Draws the parameters and factors behind the bands.
        tenors: By default the sample's. Any can be priced.
        draws: Parameter draws for each near maximum, and each end of an anchored beta. 0 gives no bands.
        progress: Told how far the draws have come.

    Returns:
        `components` and `totals` in basis points, and `default_probabilities` or `term_premium`.
    """
    spreads, observed = sample.spreads, estimate.observed(sample)
    tenors = sorted(tenors or [column.tenor for column in spreads.columns if column.tenor])
    columns = [Column(spreads.series[0], tenor) for tenor in tenors]
    horizons = sorted({*tenors, ONE_YEAR})
    years, horizon_years = (np.array([tenor.years for tenor in group]) for group in (tenors, horizons))

    def quantities(model: Model) -> dict[str, Array]:
        parts = component_loadings(model, years)
        if model.pooled:
            return {**parts, "term_premium": model.spreads(years) - model.spreads(years, "physical")}
        hazards = {str(measure): hazard_loadings(model, horizon_years, measure) for measure in MEASURES}
        return {**parts, **risk_loadings(model, years), **hazards}

    found = bands(estimate, observed, quantities, draws, rng, progress)
    names = component_loadings(estimate.model, years)
    components = [Component(name, RISK_OF[name], found[name]) for name in names]
    tables = split_tables(spreads, components, columns, {risk: found[risk] for risk in FACTORS})
    if estimate.model.pooled:
        whole = np.sum([part.band.value for part in components], axis=0)
        tables["term_premium"] = _term_premium(spreads.dates, columns, whole, found["term_premium"])
    else:
        tables["default_probabilities"] = _default_probabilities(spreads.dates, horizons, found)
    cautions = [*estimate.cautions(sample), *estimate.extrapolation(years[-1]), *few_draws(draws)]
    return Outcome(tables, diagnostics={"draws": draws}, cautions=cautions)


def _default_probabilities(
    dates: pd.DatetimeIndex, horizons: Sequence[Tenor], hazards: Mapping[str, Band]
) -> pd.DataFrame:
    keys = cell_keys(dates, [Column("", horizon) for horizon in horizons], each=len(MEASURES))
    rates = np.stack([hazards[measure].stacked() for measure in MEASURES], axis=-1).reshape(3, -1)
    probability, low, high = -np.expm1(-np.maximum(rates, 0.0) * np.asarray(keys["years"]))
    measures = pd.Categorical.from_codes(np.arange(len(low)) % len(MEASURES), MEASURES)
    labels = {"date": keys["date"], "horizon": keys["tenor"], "years": keys["years"], "measure": measures}
    return pd.DataFrame({**labels, "probability": probability, "low": low, "high": high})


def _term_premium(
    dates: pd.DatetimeIndex, columns: Sequence[Column], whole: Array, band: Band
) -> pd.DataFrame:
    premium, low, high = band.stacked().reshape(3, -1) / BP
    model = whole.ravel() / BP
    parts = {"model_bp": model, "expected_bp": model - premium, "premium_bp": premium}
    return pd.DataFrame({**cell_keys(dates, columns), **parts, "low_bp": low, "high_bp": high})
