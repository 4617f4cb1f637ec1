"""The offers and bids that the system operator accepted, by moving a unit away from its own plan."""
