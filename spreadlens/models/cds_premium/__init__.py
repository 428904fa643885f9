"""Expected loss and risk premium in a CDS, and what drives the premium (Nobili, appendix)."""
