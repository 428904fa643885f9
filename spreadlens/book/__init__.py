"""The risk job: a whole book's value, P&L and VaR, split into rates, credit and liquidity."""
