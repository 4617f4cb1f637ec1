"""The longest that a rule can look. A reach sees no rulebook, so it allows for any overlay."""

from decimal import Decimal

from semsettle.market.rulebook import Parameter, built_in


def at_most(parameter: Parameter[Decimal]) -> int:
    limit = built_in().definitions[parameter.name].at_most
    if limit is None:
        raise LookupError(f"{parameter.name} bounds a reach, so the rulebook must give it `at_most`")
    return int(limit)
