"""Credit and liquidity in interest-rate spreads: the library behind the service."""

__version__ = "0.1.0"
