"""The VaR of `cds_panel` and `afns` against what followed, beside filtered historical simulation.

`python -m benchmarks.studies.money_market_var [MODEL]` needs the real market data. Each is fitted again every
half year on the dates so far, and each Friday's 99% VaR uses nothing later. A position is one zero-coupon
bond, and what it lost is read from its own quote. Horizons of 10 days overlap by half.
"""

import sys

import numpy as np
import pandas as pd

from benchmarks.measure import market_file
from spreadlens.archive import unpack
from spreadlens.intake.dates import PERIODS_A_YEAR
from spreadlens.jobs.checks import parse_fit, prepare_sample
from spreadlens.models.registry import model_of
from spreadlens.risk.historical import filtered_tail
from spreadlens.risk.portfolios import Position
from tests.spreadlens.models.afns import real_case as afns
from tests.spreadlens.models.cds_panel import real_case as cds_panel
from tests.support.desk import Desk

LEVEL, PATHS, HORIZONS = 0.99, 5000, (5, 10)
FRIDAYS = pd.date_range("2008-07-04", "2013-12-13", freq="W-FRI")
CASES = [
    (cds_panel.REQUEST, [("euribor", 0.25), ("euribor", 1.0), ("barclays", 5.0)]),
    (
        {**afns.REQUEST, "options": {"anchor": "deutsche_bank", "starts": 2}},
        [("euribor", 1.0), ("euribor-ois", 1.0), ("deutsche_bank", 5.0), ("aaa", 10.0)],
    ),
]


def forecasts(request, holdings, tables):
    """By Friday, position and horizon: the model's VaR, the historical one and the loss, in per cent."""
    model, rng = model_of(request["model"]), np.random.default_rng(0)

    def until(day):
        return prepare_sample(parse_fit({**request, "end": f"{day:%F}"}), tables.__getitem__).run(0)

    for number, day in enumerate(FRIDAYS):
        run = until(day)
        if number % 26 == 0:
            estimate = model.fit(run, None).estimate
        if number == 0:
            whole = model.stress_model(until(pd.Timestamp(request["end"])), estimate, None, None).history()
        stress, period = (
            model.stress_model(run, estimate, None, None),
            260 / PERIODS_A_YEAR[run.sample.frequency],
        )
        today, row = stress.state(-1), len(run.sample.dates) - 1
        for days in HORIZONS:
            later = stress.market(stress.evolve(today, days, rng, PATHS))
            for series, years in holdings:
                quotes = whole.only(series).where(lambda column: column.years == years).values[:, 0]  # noqa: B023
                moves = quotes[row + round(days / period) :][:1] - quotes[row]
                if not np.isfinite(moves).any():
                    continue
                position, past = Position(series, years, 1.0), np.expm1(-years * np.diff(quotes[: row + 1]))
                gains = later.price(position) / stress.market(today).price(position) - 1
                for side, sign in (("long", 1), ("short", -1)):
                    historical = filtered_tail(sign * past, days, LEVEL, period).value_at_risk
                    figures = (
                        np.quantile(-sign * gains, LEVEL),
                        historical,
                        -sign * np.expm1(-years * moves[0]),
                    )
                    yield day, f"{series} {years:g}Y", days, side, *(100 * np.array(figures))


def summary(rows):
    return pd.Series(
        {
            "weeks": len(rows),
            "model breaches %": 100 * (rows["loss"] > rows["model"]).mean(),
            "historical breaches %": 100 * (rows["loss"] > rows["historical"]).mean(),
            "mean model VaR": rows["model"].mean(),
            "mean historical VaR": rows["historical"].mean(),
            "median ratio": (rows["model"] / rows["historical"]).median(),
        }
    )


def main():
    if not all(map(market_file, afns.FILES.values())):
        sys.exit("This study needs the real market data: set SPREADLENS_MARKET_DATA to their folder.")
    tables = {name: unpack(data) for name, data in Desk(**afns.datasets(market_file)).datasets.items()}
    columns = ["date", "position", "days", "side", "model", "historical", "loss"]
    for request, holdings in CASES:
        if sys.argv[1:] and request["model"] not in sys.argv[1:]:
            continue
        found = pd.DataFrame(forecasts(request, holdings, tables), columns=columns)
        found["year"] = found["date"].dt.year
        for keys in (["days"], ["days", "side"], ["position", "days"], ["year"]):
            figures = found.groupby(keys)[["model", "historical", "loss"]].apply(summary)
            print(f"\n{request['model']}\n{figures.round(2).to_string()}", flush=True)


if __name__ == "__main__":
    main()
