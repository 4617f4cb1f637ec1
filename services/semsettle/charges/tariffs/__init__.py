"""What a supplier pays for each MWh in today's market."""
