"""German, French and US curves through the euro crisis: the fit, a French shock, and the haircuts' backtests.

`python -m benchmarks.studies.sovereign_real`
"""

from benchmarks.measure import Figure, market_file, show
from tests.spreadlens.models.sovereign.real_case import FILES, FRANCE, REQUEST
from tests.support.desk import Desk


def figures():
    files = {name: market_file(path) for name, path in FILES.items()}
    if not all(files.values()):
        yield Figure("The real sovereign fit", "skipped: there are no market data here")
        return
    desk = Desk(**files)
    usual = desk.fit(REQUEST)
    for options in ({}, {"dynamics": "ar1"}, {"dynamics": "var2"}, {"errors": "ar1"}, {"errors": "equal"}):
        done = desk.fit({**REQUEST, "options": options}) if options else usual
        totals = desk.decompose(done, tenors=["10Y"], options={"benchmark": "DE"}).tables["totals"]
        peak = totals.query("series == 'FR'").set_index("date").loc["2011-11-16"]
        yield Figure(
            f"Options {options}",
            f"error {done.diagnostics['rmse_bp']:.1f} bp; France over Germany on 2011-11-16, "
            f"{peak['observed_bp']:.0f} bp, is credit {peak['credit_bp']:.0f} and liquidity "
            f"{peak['liquidity_bp']:.0f}; identified: {done.diagnostics['identified']}",
        )
    sizes = desk.stress(usual, scenarios=FRANCE, paths=100, options={"method": "paper"}).tables["impact"]
    yield Figure("Largest move by `paper` after 100 bp on French CDS", f"{sizes['change_bp'].max():.0f} bp")
    tables = desk.stress(usual, scenarios=FRANCE, paths=100).tables
    german = tables["impact"].set_index(["series", "tenor"]).loc["DE", "10Y"]
    yield Figure(
        "German 10Y after 100 bp on French CDS",
        f"{german['change_bp']:.1f} bp, from {german['low_bp']:.1f} to {german['high_bp']:.1f}",
    )
    base = tables["haircuts"].query("scenario == 'base'")
    yield Figure(
        "Days on which a 99% haircut was breached", f"{base['breaches'].sum() / base['days'].sum():.2%}"
    )
    yield Figure(
        "Haircuts that pass Kupiec's test at 5%", f"{(base['kupiec_p'] > 0.05).sum()} of {len(base)}"
    )


if __name__ == "__main__":
    show(figures())
