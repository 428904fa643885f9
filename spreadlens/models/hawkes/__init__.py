"""Credit and liquidity shocks that feed each other in corporate bonds (Sperna Weiland and others, 2017)."""
