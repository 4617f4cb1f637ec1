"""Formulas on Polars columns. Nothing else in the engine imports Polars, so a small job never loads it."""
