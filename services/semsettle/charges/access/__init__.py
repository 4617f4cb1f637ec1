"""Firm and non-firm access (CER/01/111), the instructed imbalance and the ex-post schedule."""
