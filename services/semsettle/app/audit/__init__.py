"""Following the money: explanations, differences, what-ifs and verification."""
