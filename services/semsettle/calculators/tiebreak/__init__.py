"""Sharing a constraint or a curtailment among wind farms (EirGrid's note on SEM-11-105)."""
