"""The term structure of an interbank spread, from two factors that enter as squares."""
