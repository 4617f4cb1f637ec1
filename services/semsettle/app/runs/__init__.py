"""Requesting runs, seeing them through, and their statements."""
