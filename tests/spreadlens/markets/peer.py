"""This project's bonds as QuantLib's."""

import QuantLib as ql

DAY_COUNTS = {
    "30/360": ql.Thirty360(ql.Thirty360.USA),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA),
    "ACT/360": ql.Actual360(),
    "ACT/365": ql.Actual365Fixed(),
}


def peer_date(day):
    return ql.DateParser.parseISO(str(day)[:10])


def peer_bond(bonds, i):
    maturity, period = (
        peer_date(bonds.maturities[i]),
        ql.Period(12 // int(bonds.payments_a_year[i]), ql.Months),
    )
    rules = ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, ql.Date.isEndOfMonth(maturity)
    schedule = ql.Schedule(ql.Date(1, 1, 2015), maturity, period, ql.NullCalendar(), *rules)
    return ql.FixedRateBond(
        0, 100, schedule, [bonds.coupons[i]], DAY_COUNTS[bonds.day_counts[i]], ql.Unadjusted
    )
