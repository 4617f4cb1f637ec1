"""Uninstructed imbalance: what a unit delivered against what it was told to."""
