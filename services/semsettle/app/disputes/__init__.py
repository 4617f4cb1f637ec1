"""Saved reconciliations, the queries that they raise, and the evidence for them."""
