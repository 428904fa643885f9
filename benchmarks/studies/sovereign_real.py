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
    usual, equal = desk.fit(REQUEST), desk.fit({**REQUEST, "options": {"errors": "equal"}})
    for name, done in (("default errors", usual), ("equal errors", equal)):
        yield Figure(f"Fitting error, {name}", f"{done.diagnostics['rmse_bp']:.1f} bp")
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
