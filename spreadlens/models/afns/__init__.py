"""Government, secured, corporate and interbank curves on seven arbitrage-free factors (Nobili, section 5)."""
