"""The operator's charges that no family settles."""

CODES = r"^(?:CAOOPO|CABBPO|CFC|CTEST|CII|CDIFF\w*|CFMO|CMOA[UV]?|INTEREST|VAT)$"
"""Opposite acceptances, fixed costs, testing, information imbalance, difference charges and payments, and
the fixed market operator charges."""
