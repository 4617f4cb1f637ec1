"""Private. The market's vocabulary: time, money, facts, lines and the rulebook. Pure."""
