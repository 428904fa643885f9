"""Credit from the banks' own CDS, and liquidity as the rest of the interbank spread (Nobili, section 4)."""
