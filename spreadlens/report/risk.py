"""The report of a risk job: one page for a head of risk, in money, with the verdicts on top."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from spreadlens.report import risk_figures as figures
from spreadlens.report.blocks import Banner, Check, Page, Section
from spreadlens.report.words import counted, day, joined, number

Json = Mapping[str, Any]

_SPLIT_CODES = ("no_fit", "not_converged", "not_identified", "stale_fit", "fit_mismatch")


def risk_page(result: Json, tables: Mapping[str, pd.DataFrame], provenance: Section) -> Page:
    """`result` is as the API gives it."""
    summary, request = result["summary"], result["provenance"]["request"]
    book = figures.Book(summary, tables, request["by"])
    sections = [
        Section("At a glance", [figures.headlines(book)]),
        figures.limits(book),
        figures.pnl(book),
        figures.value_at_risk(book),
        figures.scenarios(book),
        figures.backtest(book),
        figures.sensitivities(book),
        figures.unpriced(book),
        provenance,
    ]
    name = request["book"]["dataset"].partition("@")[0]
    return Page(
        "Risk report",
        f"{name}, {day(summary['date'])}",
        list(_facts(result)),
        _banner(result, tables),
        sections,
    )


def _facts(result: Json) -> Iterator[str]:
    summary = result["summary"]
    yield counted(summary["positions"], "position")
    if summary["currency"]:
        yield f"amounts in {summary['currency']}"
    yield counted(len(result["provenance"]["request"]["curves"]), "curve")
    if any(dataset["name"].startswith("simulated-") for dataset in result["provenance"]["datasets"]):
        yield "simulated data"


def _banner(result: Json, tables: Mapping[str, pd.DataFrame]) -> Banner:
    summary, verdicts, by_code = result["summary"], result["diagnostics"], dict[str, list[str]]()
    for warning in result["warnings"]:
        by_code.setdefault(warning["code"], []).append(warning["message"])
    checks, faults = [], []
    if len(limits := tables["limits"]):
        if breached := summary["limits_breached"]:
            words = (
                f"{breached:,} of {counted(len(limits), 'limit')} {'is' if breached == 1 else 'are'} breached"
            )
            checks.append(Check("Limits", "bad", f"{words}.", by_code.pop("limit_breach")[:5]))
            faults.append(words)
        else:
            checks.append(
                Check("Limits", "good", f"None is breached. The fullest is {limits['use'].max():.0%} used.")
            )
    if verdicts["calibrated"]:
        test = tables["backtest_tests"].iloc[0]
        record = (
            f"{number(100 * test['level'])}% VaR was breached on {test['breaches']} of {test['days']:,} days"
        )
        checks.append(
            Check("Backtest", "good", f"Not rejected: {record}, with {test['expected']:.1f} expected.")
        )
    else:
        checks.append(Check("Backtest", "bad", "Do not rely on this VaR.", by_code.pop("not_calibrated")))
        faults.append("the VaR has not passed its backtest")
    if not verdicts["split_trusted"]:
        reasons = [message for code in _SPLIT_CODES for message in by_code.pop(code, [])]
        checks.append(
            Check("Split", "caution", "Do not rely on credit against liquidity. The totals stand.", reasons)
        )
    elif any(curve["fit"] for curve in result["provenance"]["request"]["curves"].values()):
        checks.append(Check("Split", "good", "The fits behind it are converged, identified and fresh."))
    if summary["unpriced"]:
        checks.append(Check("Coverage", "caution", "Part of the book is left out.", by_code.pop("unpriced")))
    others = list(by_code.values())
    if faults:
        return Banner("bad", (headline := joined(faults))[0].upper() + headline[1:], checks, others)
    passed = "The VaR passed its backtest" + (", and no limit is breached" if len(limits) else "")
    doubtful = others or any(check.tone != "good" for check in checks)
    return Banner("caution" if doubtful else "good", passed, checks, others)
