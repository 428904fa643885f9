"""How well `cds_panel` and `afns` recover simulated truth, and how often their bands hold it.

Also how often a random walk passes for the banks' CDS or for the anchor's credit.
`python -m benchmarks.studies.money_market_recovery [--samples N] [--seed N] [MODEL ...]`
"""

import argparse
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.measure import Figure, show
from spreadlens.markets.units import BP
from spreadlens.models.afns import decompose as afns_split
from spreadlens.models.afns import fit as afns_fit
from spreadlens.models.afns import simulate as afns
from spreadlens.models.afns.likelihood import StateSpace
from spreadlens.models.cds_panel import decompose as panel_split
from spreadlens.models.cds_panel import fit as panel_fit
from spreadlens.models.cds_panel import simulate as panel

BAND = ["value_bp", "low_bp", "high_bp"]


def afns_cells(rng):
    """The verdict, and by name the true values with their estimates and bands."""
    truth = afns.simulate(rng)
    found = afns_fit.fit(truth.sample, rng, afns_fit.Settings(starts=2))
    table = afns_split.decompose(truth.sample, found.estimate, rng, draws=200).tables["components"]
    table = table[table["series"] == truth.sample.spread_names[1]]
    return found.verdict, {
        name: np.column_stack([true.ravel() / BP, table[table["component"] == name][BAND]])
        for name, true in truth.components.items()
    }


def panel_cells(rng, cds_tenors, noise_bp=0.5):
    """Liquidity is the rest of the spread, so its errors are credit's."""
    truth = panel.simulate(rng, cds_tenors=cds_tenors, cds_noise=noise_bp * BP)
    found = panel_fit.fit(truth.sample, rng)
    table = panel_split.decompose(truth.sample, found.estimate, rng).tables["components"]
    table = table[table["component"] == "credit"].assign(true=truth.credit.ravel() / BP)
    return found.verdict, {
        f"credit at {tenor}": table[table["tenor"] == tenor][["true", *BAND]].to_numpy()
        for tenor in ("3M", "12M")
    }


def random_walks(rng, like):
    """Walks that start where the columns of `like` do, with their volatility. They share most moves."""
    steps = 0.9 * rng.standard_normal((len(like), 1)) + 0.44 * rng.standard_normal(like.shape)
    return np.abs(like[0] + np.cumsum(steps * np.diff(like, axis=0).std(axis=0), axis=0))


def afns_placebo(rng):
    """The classes keep their rates, but take the credit factors of random walks that the spread never saw."""
    truth = afns.simulate(rng)
    sample, model = truth.sample, truth.layout.model(np.array(list(truth.values.values())))
    loadings = (
        StateSpace.of(sample, truth.layout).yields(model).loadings[-len(sample.corporate.columns) :, :2]
    )
    credit = truth.factors[:, :2]
    walks = credit[0] + np.cumsum(
        rng.standard_normal(credit.shape) * np.diff(credit, axis=0).std(axis=0), axis=0
    )
    walks += credit.mean(axis=0) - walks.mean(axis=0)  # of the right size, so that size cannot give it away
    values = sample.corporate.values + (walks - credit) @ loadings.T
    sample = replace(sample, corporate=replace(sample.corporate, values=values))
    return afns_fit.fit(sample, rng, afns_fit.Settings(starts=2)).verdict, {}


def panel_placebo(rng):
    """Each bank's 1Y premium is a random walk."""
    sample = panel.simulate(rng, cds_tenors=("1Y",)).sample
    cds = replace(sample.cds, values=random_walks(rng, sample.cds.values))
    return panel_fit.fit(replace(sample, cds=cds), rng).verdict, {}


CASES = {
    "afns": afns_cells,
    "afns, random walks as the classes' credit": afns_placebo,
    "cds_panel, CDS curves": partial(panel_cells, cds_tenors=("1Y", "3Y", "5Y")),
    "cds_panel, 1Y CDS alone": partial(panel_cells, cds_tenors=("1Y",)),
    "cds_panel, 1Y CDS alone with 2 bp of noise": partial(panel_cells, cds_tenors=("1Y",), noise_bp=2),
    "cds_panel, random walks as CDS": panel_placebo,
}


def figures(samples, seed, models):
    for case, run in CASES.items():
        if models and case.split(",")[0] not in models:
            continue
        verdicts, runs = zip(*map(run, np.random.default_rng(seed).spawn(samples)), strict=True)
        yield Figure(
            case, f"{sum(not each.cautions for each in verdicts)} of {samples} converged and identified"
        )
        for name in runs[0]:
            true, value, low, high = np.vstack([cells[name] for cells in runs]).T
            error, held = np.abs(value - true).mean(), ((low <= true) & (true <= high)).mean()
            measured = f"mean error {error:.2f} bp on {np.abs(true).mean():.0f}, 95% bands hold {held:.1%}"
            yield Figure(f"{case}, {name}", measured)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*")
    parser.add_argument("--samples", type=int, default=100)
    parser.add_argument("--seed", type=int, default=2024)
    show(figures(**vars(parser.parse_args())))
