"""The calculators, which keep nothing and post nothing."""
