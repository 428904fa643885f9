"""The usual names of columns, and how a name that a user gives finds its column."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

# Each name's spellings, in lower case with letters and digits only. An earlier one wins over a later one.
_RECORD_NAMES = {
    "date": "date trdexctndt tradeexecutiondate executiondate execdate tradedate trddt transactiondate "
    "pricedate quotedate observationdate obsdate timeperiod asofdate valuationdate businessdate "
    "effectivedate closeofbusinessdate cobdate exchangedate recorddate pricingdate referencedate refdate "
    "dates datetime executiondatetime tradedatetime timestamp day period dt datum "
    "fecha data tag jour giorno dia stichtag zeit month week quarter year yearmonth "
    "handelstag handelsdatum datedevaleur fechadeoperacion dataoperazione дата 日期 日付 基準日 날짜",
    "time": "time trdexctntm tradeexecutiontime executiontime exectime tradetime trdtm "
    "uhrzeit heure hora ora tijd",
    "bond": "bond cusip cusipid completecusip cusip9 isin bondid bondsymid bondsymbol isincode securityid "
    "issuesymbolidentifier issueid sedol figi wkn anleihe codeisin codiceisin codigoisin",
    "price": "price rptdpr reportedprice cleanprice tradeprice lastsaleprice prc px "
    "kurs prix precio prezzo preco koers cours preis",
    "size": "size entrdvolqt asciirptdvoltx quantity qty tradesize reportedvolume reportedtradevolume "
    "tradevolume volume parvolume paramount parvalue notional amount nominal faceamount facevalue "
    "nominalamount nominalvalue notionalamount nennwert nominalbetrag nominale nominaal "
    "sharesparvalue sharespar valeurnominale valorenominale valornominal quantite quantita cantidad menge",
    "side": "side rptsidecd reportingpartyside reportingside reportingsidecode reportside buysell "
    "buysellindicator tradeside dissrptgsidecd direction",
    "status": "status trcst tradestatus tracestatus",
    "coupon": "coupon couponrate cpn couponpct couponpercent cpnrt kupon cedola cupon cupao zinssatz",
    "maturity": "maturity maturitydate matdate mtrtydt maturitydt mat redemptiondate falligkeit "
    "faelligkeit endfalligkeit echeance datedecheance maturite scadenza datadiscadenza datascadenza "
    "vencimiento fechadevencimiento vencimento vervaldatum",
    "frequency": "frequency couponfrequency interestfrequency cpnfreq paymentsayear freq",
    "day_count": "daycount daycountbasis daycountconvention daycnt daycntdes",
    "issuer": "issuer issuername issuernm companyname companysymbol emittent emetteur emittente emisor",
    "rating": "rating creditrating",
    "yield": "yield yldpt yieldpct ytm yieldtomaturity lastsaleyield rendite rendement rendimento",
    "reporting_party": "reportingparty reportingpartytype rptgpartytype reportingpartytypecode",
    "contra_party": "contraparty contrapartytype contrapartytypecode cntrampid",
    "as_of": "asof asofcd asofindicator",
    "sequence": "sequence msgseqnb messagesequencenumber",
    "original_sequence": "originalsequence origmsgseqnb originalmessagesequencenumber",
    "jump": "jump",
}
_LONG_FORM_NAMES = {
    "series": "series seriesid seriesname seriescode serieskey key ticker symbol ric name variable entity "
    "bank country refarea location geo curve instrument security indicator code "
    "serie reihe land pays paese pais banque banca banco",
    "tenor": "tenor term maturity horizon years maturityyears tenoryears months maturitymonths tenormonths "
    "days maturitydays tenordays yearstomaturity monthstomaturity daystomaturity "
    "laufzeit restlaufzeit falligkeit echeance maturite duree scadenza durata plazo vencimiento prazo "
    "vencimento looptijd",
    "value": "value obsvalue observationvalue values wert valeur valor valore waarde",
}
SECURITY_CODE = re.compile(r"[A-Z]{2}[0-9A-Z]{9}[0-9]|[0-9]{3}[0-9A-Z]{5}[0-9]")
"""An ISIN or a CUSIP."""
TEXT_NAMES = {
    "bond",
    "side",
    "status",
    "day_count",
    "issuer",
    "rating",
    "reporting_party",
    "contra_party",
    "as_of",
}
"""The standard columns that are text, even where they hold only digits."""


def _ranked(names: dict[str, str]) -> dict[str, tuple[str, int]]:
    return {word: (name, rank) for name, words in names.items() for rank, word in enumerate(words.split())}


_RECORD_WORDS, _LONG_FORM_WORDS = _ranked(_RECORD_NAMES), _ranked(_LONG_FORM_NAMES)


@lru_cache(maxsize=4096)
def squashed(label: str) -> str:
    """Only the letters and digits, in lower case and without accents."""
    letters = "".join(filter(str.isalnum, unicodedata.normalize("NFKD", label).casefold()))
    return unicodedata.normalize("NFC", letters)


def record_name(label: str) -> str | None:
    """The standard name of a column of bonds, prices or trades: `rptd_pr` is `price`."""
    return _look_up(label, _RECORD_WORDS)[0] or None


def record_columns(labels: Sequence[str]) -> dict[str, int]:
    """Each standard name of a record's column, with the place of the label that suits it best."""
    return _best(labels, _RECORD_WORDS)


def is_identifier(label: str) -> bool:
    """Whether a column of this name identifies securities or positions."""
    return record_name(label) == "bond" or squashed(label) == "id"


def is_book(names: Iterable[str]) -> bool:
    """Whether columns with these standard names are those of positions, and not of trade reports."""
    return {"size", "maturity", "time"}.intersection(names) == {"size", "maturity"}


def long_form_columns(labels: Sequence[str]) -> dict[str, int]:
    """The places of `series`, `tenor` and `value`, as far as the labels name them."""
    return _best(labels, _LONG_FORM_WORDS)


def names_dates(label: str) -> bool:
    """Whether a column of this name would hold dates."""
    return record_name(label) in ("date", "maturity") or bool(
        re.search(r"(?:^|[\W_])(?:date|datum|dt)(?:$|[\W_\d])", label, re.IGNORECASE)
    )


def find_label(wanted: str, labels: Iterable[str]) -> list[str]:
    """The labels that `wanted` may mean: itself, else in another case or spacing, else its standard name."""
    labels = list(labels)
    if wanted in labels:
        return [wanted]
    for form in (folded, _loose):
        if found := [label for label in labels if form(label) == form(wanted)]:
            return found
    return [label for label in labels if label == record_name(wanted)]


def folded(label: str) -> str:
    """A label without regard to letter case, runs of spaces or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split())


def _loose(label: str) -> str:
    return re.sub(r"[\s_]+", "", folded(label))


def _look_up(label: str, words: dict[str, tuple[str, int]]) -> tuple[str, int]:
    """A unit in brackets, as in `Coupon (%)`, is no part of the name."""
    return words.get(squashed(re.sub(r"[(\[][^()\[\]]*[)\]]$", "", label[:100])), ("", 0))


def _best(labels: Sequence[str], words: dict[str, tuple[str, int]]) -> dict[str, int]:
    places: dict[str, int] = {}
    for (name, _), place in sorted((_look_up(label, words), place) for place, label in enumerate(labels)):
        if name:
            places.setdefault(name, place)
    return places
