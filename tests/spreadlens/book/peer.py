"""A book's rows as QuantLib's instruments, on curves that QuantLib interpolates and bootstraps itself."""

import numpy as np
import pandas as pd
import QuantLib as ql

from spreadlens.markets.tenors import parse_tenor
from tests.spreadlens.markets.peer import DAY_COUNTS, peer_date

COUNTERS = {
    **DAY_COUNTS,
    "ACT/ACT ISDA": ql.ActualActual(ql.ActualActual.ISDA),
    "30/360 ISDA": ql.Thirty360(ql.Thirty360.BondBasis),
}
NO_HOLIDAYS = ql.NullCalendar()


class PeerMarket:
    """The curves of `cases.CURVES` on one day. `bump` is a curve, one of its tenors, and a size in bp."""

    def __init__(self, data, day, bump=(None, None, 0)):
        self.today = ql.Settings.instance().evaluationDate = peer_date(day)
        self._quotes = {name: table.set_index("date").loc[day] for name, table in data.items()}
        self._bump = bump
        beneath = {"govt": ["govt"], "swap": ["swap"], "corp": ["govt", "corp"]}
        self.curves = {name: self._curve(name, parts) for name, parts in beneath.items()}
        self._hazards = {}

    def _curve(self, name, parts):
        """A node on every day that any tenor falls next to, so that it is linear where ours is."""
        edges = 365 * np.array([0.25, 1, 2, 3, 5, 10, 30, 60])
        days = np.unique(np.r_[0, np.floor(edges), np.ceil(edges)]).astype(int)
        zeros = sum(
            self._line(part, self._quotes[part] / (1e4 if part == "corp" else 100), days) for part in parts
        )
        bumped, tenor, size = self._bump
        if bumped in (name, "govt"):
            zeros = zeros + self._line(
                bumped, size * 1e-4 * pd.Series(self._quotes[bumped].index == tenor), days
            )
        curve = ql.ZeroCurve([self.today + int(day) for day in days], list(zeros), ql.Actual365Fixed())
        return ql.YieldTermStructureHandle(curve)

    def _line(self, name, values, days):
        return np.interp(days / 365, [parse_tenor(label).years for label in self._quotes[name].index], values)

    def hazards(self, recovery):
        """Each pillar is solved with QuantLib's own engine, so that its quoted contract is worth nothing."""
        if recovery not in self._hazards:
            dates, rates = [self.today], []
            for tenor, spread in self._quotes["cds"].items():
                spread += self._bump[2] * (self._bump[:2] == ("cds", tenor))
                dates.append(self.today + ql.Period(tenor))
                contract = self.cds(self.today, dates[-1], 1.0, spread / 1e4)

                def worth(rate, contract=contract):
                    contract.setPricingEngine(self._engine(dates, [*rates, rate], recovery))
                    return contract.NPV()

                solver = ql.Brent()
                solver.setLowerBound(0)
                rates.append(solver.solve(worth, 1e-14, spread / 1e4, 0.01))
            self._hazards[recovery] = dates, rates
        return self._hazards[recovery]

    def _engine(self, dates, rates, recovery, kind=ql.MidPointCdsEngine):
        curve = ql.HazardRateCurve(dates, [rates[0], *rates], ql.Actual365Fixed())
        curve.enableExtrapolation()
        return kind(ql.DefaultProbabilityTermStructureHandle(curve), recovery, self.curves["govt"])

    def cds(self, start, maturity, notional, premium):
        dates = schedule(start, maturity, 4)
        side = ql.Protection.Seller if notional > 0 else ql.Protection.Buyer
        terms = (
            ql.Unadjusted,
            ql.Actual360(),
            True,
            True,
            dates[0],
            ql.FaceValueClaim(),
            ql.Actual360(),
            False,
        )
        return ql.CreditDefaultSwap(side, abs(notional), premium, dates, *terms)

    def value(self, row, cds_engine=None):
        maturity = peer_date(row.maturity)
        start = self.today - 800 if pd.isna(row.start) else peer_date(row.start)
        if row.type == "cds":
            contract = self.cds(start, maturity, row.notional, row.coupon / 100)
            contract.setPricingEngine(
                self._engine(*self.hazards(row.recovery), row.recovery, *[cds_engine] * bool(cds_engine))
            )
            return contract.NPV()
        flows = [] if row.type == "swap" else [ql.SimpleCashFlow(1.0, maturity)]
        if row.type == "deposit":
            yearly = ql.FixedRateLeg(
                schedule(start, maturity, row.frequency), COUNTERS["ACT/ACT"], [1.0], [1.0]
            )
            years = sum(flow.amount() for flow in yearly)
            if row.day_count != "ACT/ACT":
                years = COUNTERS[row.day_count].yearFraction(start, maturity)
            flows += [ql.SimpleCashFlow(row.coupon / 100 * years, maturity), ql.SimpleCashFlow(-1.0, start)]
        elif row.type != "floater":
            dates = schedule(start, maturity, row.frequency)
            flows += ql.FixedRateLeg(dates, COUNTERS[row.day_count], [1.0], [row.coupon / 100], ql.Unadjusted)
        total = self._npv(flows, row.curve)
        if row.type in ("floater", "swap"):
            total += self._floating(row, start, maturity) * (-1 if row.type == "swap" else 1)
        return row.notional * total

    def _floating(self, row, start, maturity):
        """QuantLib's par coupons, on an index with the leg's own day count and no fixing lag."""
        dates, counter = schedule(start, maturity, row.float_frequency), COUNTERS[row.float_day_count]
        terms = 0, ql.EURCurrency(), NO_HOLIDAYS, ql.Unadjusted, False, counter, self.curves[row.index]
        index = ql.IborIndex("index", dates.tenor(), *terms)
        index.clearFixings()
        index.addFixing(
            max((day for day in dates if day <= self.today), default=self.today - 1), row.fixing / 100
        )
        margin = row.coupon / 100 if row.type == "floater" else 0.0
        leg = list(ql.IborLeg([1.0], dates, index, counter, ql.Unadjusted, [0], [1.0], [margin]))
        if row.float_day_count == "ACT/ACT":  # its index would measure a period with no coupon dates to go by
            for place, coupon in enumerate(map(ql.as_coupon, leg)):
                if (first := coupon.accrualStartDate()) > self.today:
                    curve = self.curves[row.index]
                    interest = curve.discount(first) / curve.discount(coupon.date()) - 1
                    leg[place] = ql.SimpleCashFlow(interest + margin * coupon.accrualPeriod(), coupon.date())
        return self._npv(leg, row.curve)

    def _npv(self, flows, curve):
        return ql.CashFlows.npv(flows, self.curves[curve], False, self.today, self.today)


def schedule(start, maturity, frequency):
    rules = ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, ql.Date.isEndOfMonth(maturity)
    return ql.Schedule(start, maturity, ql.Period(12 // int(frequency), ql.Months), NO_HOLIDAYS, *rules)
