"""Whether `cds_premium`'s verdict, bands and VaR can be believed.

    python -m benchmarks.studies.cds_premium_trust [--samples 100] [--seed 1]

Simulated samples are fitted as they are, and again with a random walk in place of a driver or of the CDS.
The VaR is refitted each week on real bank CDS up to that week, with a constant for the default probability.
"""

import argparse
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.measure import Figure, market_file, show
from spreadlens.intake.panel import Column, Panel
from spreadlens.markets.units import BP
from spreadlens.models.cds_premium.decompose import decompose
from spreadlens.models.cds_premium.fit import fit
from spreadlens.models.cds_premium.sample import ONE_YEAR, RISKS, Sample
from spreadlens.models.cds_premium.shares import ordered_shares
from spreadlens.models.cds_premium.simulate import DRIVERS, simulate
from spreadlens.models.cds_premium.stress import CdsPremiumStress
from spreadlens.risk.historical import filtered_tail

HORIZONS, LEVEL, DAYS = (1, 13), 0.99, 5


def trial(rng, number):
    truth = simulate(rng)
    sample, risk = truth.sample, RISKS[number % len(RISKS)]
    found = fit(sample)
    shares = decompose(sample, found.estimate, rng, HORIZONS, 200).tables["variance_shares"]
    true = ordered_shares(truth.var, HORIZONS).ravel()
    covered = ((shares["low"] <= true) & (true <= shares["high"]))[shares["driver"].isin(DRIVERS)]
    walks = rng.standard_normal((len(sample.dates), 1 + len(sample.names))).cumsum(axis=0)
    driven = replace(
        sample, drivers={**sample.drivers, risk: replace(sample.drivers[risk], values=walks[:, :1])}
    )
    wandering = replace(sample.cds, values=120 * BP * np.exp(0.02 * walks[:, 1:]))
    cases = {
        "Simulated from the model": sample,
        "A random walk as one driver": driven,
        "Random walks as CDS": replace(sample, cds=wandering),
        "Random walks as CDS, with no drivers": replace(sample, cds=wandering, drivers={}),
    }
    return {name: fit(case).verdict.identified for name, case in cases.items()}, covered.mean()


def simulated(samples, seed):
    verdicts, covered = zip(
        *map(trial, np.random.default_rng(seed).spawn(samples), range(samples)), strict=True
    )
    for name, share in pd.DataFrame(verdicts).mean().items():
        target, met = ("5% at most", share <= 0.05) if "walk" in name else ("85%", share >= 0.85)
        yield Figure(name, f"{share:.1%} of {samples} identified", target, met)
    share = np.mean(covered)
    yield Figure("95% bands of the variance shares", f"cover {share:.1%}", "90 to 99%", 0.9 <= share <= 0.99)


def value_at_risk():
    """Of equal one-year zeros, long and short. A rise of the mean premium is the long book's loss."""
    paths = [market_file(f"interbank/{name}_daily.csv") for name in ("bank_cds_term_structure", "vstoxx")]
    if not all(paths):
        yield Figure("VaR", "skipped: the real market data are absent")
        return
    quotes, vstoxx = (pd.read_csv(path, index_col="date", parse_dates=True) for path in paths)
    quotes = quotes.filter(regex="_1y$").dropna(how="all").asfreq("B").ffill(limit=5) * BP
    quotes = quotes.loc[:, quotes.notna().mean() > 0.9].dropna().asfreq("B")
    cds = Panel(quotes.index, tuple(Column(name, ONE_YEAR) for name in quotes), quotes.to_numpy())
    driver = Panel(quotes.index, (Column("vstoxx"),), vstoxx.reindex(quotes.index).ffill().to_numpy())
    chances, rng, rows = replace(cds, values=np.full(quotes.shape, 0.0005)), np.random.default_rng(0), []
    mean = quotes.mean(axis=1).to_numpy()
    for row in range(260, len(quotes) - DAYS, DAYS):
        known = [panel.between(None, quotes.index[row]) for panel in (cds, chances, driver)]
        sample = Sample(*known[:2], {"other": known[2]})
        model = CdsPremiumStress(sample, fit(sample).estimate, rng, bands=False)
        today = model.state(-1)
        rises = (model.evolve(today, DAYS, rng, 10_000).premia.clip(0) - today.premia).mean(axis=1)
        for book, sign in (("long", 1), ("short", -1)):
            past = filtered_tail(-sign * np.diff(mean[: row + 1]), DAYS, LEVEL).value_at_risk
            rows.append((book, sign * (mean[row + DAYS] - mean[row]), np.quantile(sign * rises, LEVEL), past))
    table = pd.DataFrame(rows, columns=["book", "loss", "model", "filtered historical simulation"]).dropna()
    for book, weeks in table.groupby("book"):
        for method in table.columns[2:]:
            over = weeks["loss"] - weeks[method]
            pinball = np.maximum(LEVEL * over, (LEVEL - 1) * over).mean() / BP
            yield Figure(
                f"5-day 99% VaR of {quotes.shape[1]} banks to {quotes.index[-1]:%Y}, {book}, {method}",
                f"{(over > 0).sum()} breaches of {len(weeks)}, mean {weeks[method].mean() / BP:.1f} bp, "
                f"quantile loss {pinball:.3f} bp",
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    show([*simulated(given.samples, given.seed), *value_at_risk()])
