"""What the system operator pays for the offers and bids that it accepted."""
