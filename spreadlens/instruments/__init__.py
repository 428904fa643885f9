"""Instruments: from their terms to dated cash flows."""
