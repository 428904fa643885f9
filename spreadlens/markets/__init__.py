"""Tenors, units, quoting conventions, curves and bonds."""
