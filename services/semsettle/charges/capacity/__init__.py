"""The capacity market: payments for awards, and the suppliers' charges that fund them."""
