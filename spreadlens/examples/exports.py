"""The simulated book and its market, laid out as providers and position systems export such data."""

from collections.abc import Callable

import pandas as pd

from spreadlens.examples import FOLDER

_POSITION_LABELS = {"id": "ID", "notional": "Nominal", "day_count": "Day Count"}


def provider_files() -> dict[str, str]:
    """Each file's text, by its relative path. The market's last day is held back, under `next-day/`."""
    files = {"positions.csv": _positions(_simulated("book"))}
    for name, (source, layout) in _MARKET.items():
        quotes = _simulated(source).astype({"date": "datetime64[s]"}).set_index("date")
        files[name], files[f"next-day/{name}"] = layout(quotes.iloc[:-1]), layout(quotes.iloc[-1:])
    return files


def _simulated(name: str) -> pd.DataFrame:
    return pd.read_csv(FOLDER / f"simulated-risk-{name}.csv")


def _csv(table: pd.DataFrame, **options: object) -> str:
    return str(table.to_csv(lineterminator="\n", **options))


def _positions(book: pd.DataFrame) -> str:
    book = book.assign(notional=book["notional"].map("{:,}".format))
    book = book.rename(columns=lambda name: _POSITION_LABELS.get(name, name.replace("_", " ").title()))
    return f"Position report (simulated)\n\n{_csv(book, index=False)}\nNone of these positions is real.\n"


def _newest_first(quotes: pd.DataFrame) -> str:
    rows = _csv(quotes.iloc[::-1].rename_axis("Date"), date_format="%m/%d/%Y")
    return f"Par yields in per cent (simulated)\n\n{rows}"


def _german(quotes: pd.DataFrame) -> str:
    rows = _csv(quotes.rename_axis("Datum"), sep=";", decimal=",", date_format="%d.%m.%Y")
    return f"Spreads in Basispunkten (simuliert)\n{rows}"


def _long(quotes: pd.DataFrame) -> str:
    labels = pd.MultiIndex.from_tuples([tuple(label.split()) for label in quotes], names=["Name", "Tenor"])
    rows = quotes.set_axis(labels, axis=1).rename_axis("Date").stack(["Name", "Tenor"]).rename("Spread")
    return f"CDS composites in bp (simulated)\n{_csv(rows, date_format='%d-%b-%Y')}"


def _plain(quotes: pd.DataFrame) -> str:
    return f"# Simulated\n{_csv(quotes)}"


_MARKET: dict[str, tuple[str, Callable[[pd.DataFrame], str]]] = {
    "yields.csv": ("rates", _newest_first),
    "bond-spreads.csv": ("spreads", _german),
    "cds-quotes.csv": ("cds", _long),
    "bid-ask.csv": ("liquidity", _plain),
    "fx.csv": ("fx", _plain),
}
