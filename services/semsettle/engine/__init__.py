"""What runs a rule: formulas and their numbers, families, sheets and reach."""
