"""The correction that lets many issuers' bonds stand for one rating class (the paper's Appendix IA.2)."""

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.instruments.bonds import Bonds

LARGEST = 0.5
"""A price that the correction would change by more than this share is not typical of its class."""


def corrections(prices: pd.DataFrame, bonds: Bonds, ratings: pd.Series) -> Array:
    """The factor for each price that takes out its bond's own level.

    In each quarter and rating, bonds fall into nine buckets by thirds of maturity and of coupon. A bond's
    level is its mean log price less the mean of those in its bucket.
    """
    quarters = prices["day"].to_numpy().astype("M8[D]").astype("M8[M]").astype(np.int64) // 3
    logs = pd.DataFrame({"quarter": quarters, "bond": prices["bond"], "level": np.log(prices["price"])})
    groups = logs.groupby(["quarter", "bond"])
    held = groups["level"].mean().reset_index()
    held["rating"] = ratings.to_numpy()[held["bond"]]
    for name, terms in (("maturity", bonds.maturities.astype(np.int64)), ("coupon", bonds.coupons)):
        term = pd.Series(terms[held["bond"]])
        peers = term.groupby([held["quarter"], held["rating"]])
        held[name] = sum((term > peers.transform("quantile", third)).astype(int) for third in (1 / 3, 2 / 3))
    bucket = held.groupby(["quarter", "rating", "maturity", "coupon"])["level"].transform("mean")
    factors: Array = np.exp(bucket - held["level"]).to_numpy()[groups.ngroup()]
    return factors
