"""Following the money: explanations, differences, reconciliation and verification."""
