"""Daily bid-ask spreads from trades (the paper's equation 6), and liquidity jumps from those (Appendix A)."""

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.inference import linalg
from spreadlens.markets.units import BP

FEWEST_PAIRS, FEWEST_DAYS = 3, 20
THRESHOLD = 2.25
"""A rise of this many standard deviations above the mean is flagged as a jump."""


def bid_ask_table(trades: pd.DataFrame) -> pd.DataFrame:
    """`bid_ask`: date, pairs, half_spread_bp, spread_bp, innovation_bp, jump. Trades go by bond and time.

    Each day's changes in log price between consecutive trades are regressed on the changes of side. The slope
    is half the spread. Some files give the dealer's side and some the customer's, so the sign is the one that
    makes the spread positive over the whole sample.
    """
    paired = ((trades["bond"].diff() == 0) & (trades["day"].diff() == 0)).to_numpy()
    move, turn = np.log(trades["price"]).diff().to_numpy()[paired], trades["side"].diff().to_numpy()[paired]
    which, days = pd.factorize(trades["day"].to_numpy()[paired], sort=True)
    pairs = np.bincount(which)
    turn = turn - (np.bincount(which, turn) / pairs)[which]
    variation, covariation = np.bincount(which, turn * turn), np.bincount(which, turn * move)
    known = (pairs >= FEWEST_PAIRS) & (variation > 1e-9)
    half = covariation[known] / variation[known] * (-1 if covariation.sum() < 0 else 1)
    rises, jumps = np.full((2, len(half)), np.nan)
    if len(half) >= FEWEST_DAYS and np.ptp(np.diff(half)) > 1e-12:
        rises[1:] = innovations(2 * half)
        jumps[1:] = rises[1:] > rises[1:].mean() + THRESHOLD * rises[1:].std(ddof=1)
    return pd.DataFrame(
        {
            "date": days[known].astype("M8[D]").astype("M8[s]"),
            "pairs": pairs[known],
            "half_spread_bp": half / BP,
            "spread_bp": 2 * half / BP,
            "innovation_bp": rises / BP,
            "jump": jumps,
        }
    )


def innovations(spreads: Array) -> Array:
    """The best linear estimate of each true change, where `spreads` are a random walk seen through noise.

    It uses two changes on either side. Their covariance matrix is solved exactly: the paper's inverse is not.
    """
    changes = np.diff(spreads)
    centred = changes - changes.mean()
    first, second = (centred[lag:] @ centred[:-lag] / (centred @ centred) for lag in (1, 2))
    bounce = np.clip(-first, 0.0, 0.5)
    true_share = max(1 + 2 * first + 2 * second, 0.01)  # a negative estimate would turn rises into falls
    covariance = np.eye(5) - bounce * (np.eye(5, k=1) + np.eye(5, k=-1))
    return np.convolve(changes, true_share * linalg.inverse(covariance)[2], mode="same")
