"""Checking the operator's bills against runs."""
