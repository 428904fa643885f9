"""Small markets and books, and the risk job run on them with no file in between."""

import numpy as np
import pandas as pd

from spreadlens.book.measure import measure_risk
from spreadlens.book.plan import plan_risk
from spreadlens.book.splits import SpreadFit
from spreadlens.schemas.risk import RiskRequest

TENORS = {"12M": 1, "2Y": 2, "5Y": 5, "10Y": 10, "30Y": 30}
DAY = "2024-02-29"
DAY_COUNTS = ["ACT/ACT", "ACT/360", "ACT/365", "30/360", "30E/360"]
CURVES = {
    "govt": {"rates": {"dataset": "govt", "unit": "percent", "par": False}},
    "swap": {"rates": {"dataset": "swap", "unit": "percent", "par": False}, "over": "govt"},
    "corp": {"spreads": {"dataset": "corp", "unit": "bp"}, "over": "govt"},
    "cds": {"spreads": {"dataset": "cds", "unit": "bp"}, "over": "govt"},
}
FLAT = [{"name": "none", "moves": [{"curve": "govt", "bp": 0}]}]


def market(seed=0, days=130, end=DAY, level=3.0):
    """Datasets by name. `swap` has tenors that `govt` lacks."""
    rng, dates = np.random.default_rng(seed), pd.bdate_range(end=end, periods=days).as_unit("s")

    def walk(tenors, first, last, step):
        steps = rng.normal(0, step, (days, 1)) + rng.normal(0, step / 3, (days, len(tenors)))
        values = np.linspace(first, last, len(tenors)) + steps.cumsum(axis=0)
        return pd.DataFrame(values, dates.rename("date"), list(tenors)).reset_index()

    fx = np.exp(walk(["EURUSD", "GBPUSD"], 0.1, 0.25, 0.005).set_index("date")).reset_index()
    return {
        "govt": walk(TENORS, level, level + 1, 0.03),
        "swap": walk(["3M", "3Y", "10Y"], level + 0.2, level + 1.2, 0.03),
        "corp": walk(["2Y", "10Y"], 120, 180, 2),
        "cds": walk(["12M", "3Y", "5Y", "10Y"], 150, 260, 1.5),
        "fx": fx,
    }


def random_book(seed=0, count=60, day=DAY, longest_years=32):
    """Every type and convention, with stubs, month ends, forward starts and coupons that fall on `day`."""
    rng, today = np.random.default_rng(seed), pd.Timestamp(day)
    types = np.resize(["bond", "floater", "deposit", "swap", "cds"], count)
    reach = np.select([types == "deposit", types == "cds"], [800, 4000], 365 * longest_years)
    maturities = pd.Series(today + pd.to_timedelta(rng.integers(100, reach), "D"))
    odd = rng.integers(4, size=count)
    maturities[odd == 0] += pd.offsets.MonthEnd(0)
    maturities[odd == 1] = today + pd.DateOffset(years=2)
    starts = pd.Series(today + pd.to_timedelta(rng.integers(-150, 60, count), "D"))
    floats = np.isin(types, ["floater", "swap"])
    return pd.DataFrame(
        {
            "id": [f"P{number:06}" for number in range(count)],
            "desk": rng.choice(["rates", "credit", "treasury"], count),
            "type": types,
            "curve": np.where(types == "cds", "cds", rng.choice(["govt", "swap", "corp"], count)),
            "notional": rng.choice([-1, 1, 1], count) * rng.integers(1, 20, count) * 1e6,
            "coupon": np.where(types == "floater", 0.5, rng.integers(-2, 50, count) / 8),
            "maturity": maturities,
            "start": starts.where((types == "deposit") | (rng.random(count) < 0.5)),
            "frequency": np.where(
                types == "cds", 4, rng.choice([1, 2, 4, 12], count, p=[0.4, 0.4, 0.15, 0.05])
            ),
            "day_count": np.where(types == "cds", "ACT/360", rng.choice(DAY_COUNTS, count)),
            "index": np.where(floats, rng.choice(["govt", "swap"], count), None),
            "fixing": np.where(floats, rng.uniform(2, 4, count).round(3), np.nan),
            "float_frequency": np.where(floats, rng.choice([2, 4], count), np.nan),
            "float_day_count": np.where(floats, rng.choice(DAY_COUNTS[:4], count), None),
            "recovery": np.where(types == "cds", rng.choice([0.25, 0.4], count), np.nan),
        }
    )


def one(**terms):
    """A book of one position: a five-year annual bond unless `terms` say otherwise."""
    usual = {"id": "A", "curve": "govt", "notional": 1e6, "coupon": 4.0, "maturity": "2029-06-15"}
    return pd.DataFrame([{**usual, "frequency": 1, "day_count": "ACT/ACT", **terms}])


def fit_of(spreads, credit, liquidity, series="corp", **verdicts):
    """A fit whose parts are those shares of a dataset in bp, or those frames."""
    observed = spreads.set_index("date")
    parts = {"observed_bp": 1.0, "model_bp": 1.0, "credit_bp": credit, "liquidity_bp": liquidity}
    stacked = {name: (part if np.ndim(part) else part * observed).stack() for name, part in parts.items()}
    totals = pd.DataFrame(stacked).rename_axis(["date", "tenor"]).reset_index()
    totals = totals.assign(series=series, years=totals["tenor"].map(TENORS).astype(float))
    return SpreadFit(totals, **{"converged": True, "identified": True, "end": observed.index[-1], **verdicts})


def planned(book, data=None, given=None, **request):
    """`given` has the other fields of the request's `book`."""
    request = {"book": {"dataset": "book", **(given or {})}, "curves": CURVES, "scenarios": FLAT, **request}
    return plan_risk(RiskRequest.model_validate(request), {**(data or market()), "book": book}.__getitem__)


def run(book, data=None, fits=None, stresses=None, **request):
    return measure_risk(planned(book, data, **request), fits or {}, stresses or {})


def with_fit(curve="corp", **more):
    return {**CURVES, curve: {**CURVES[curve], "fit": "fit", **more}}


def figure(outcome, table, column, by="book", index="risk", **keys):
    """One column of a table, for one grouping and whatever other `keys` are given."""
    rows = outcome.tables[table]
    for name, value in {"by": by, **keys}.items():
        rows = rows[rows[name] == value]
    return pd.Series(rows[column].to_numpy(), rows[index].astype(str).to_numpy())


def said(found, code):
    """The warnings with that code, of a plan or an outcome, as one text."""
    return " ".join(caution.message for caution in found.cautions if caution.code == code)
