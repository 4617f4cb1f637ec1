"""The yearly balancing of combined heat and power (CHP) suppliers and generators (CER/03/176)."""
