"""What a parameter of the rulebook may hold, and how TOML writes it."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from semsettle.market.periods import EARLIEST

LARGEST = 10**9


@dataclass(frozen=True)
class Definition:
    """What a parameter means and may hold, from its first entry in the built-in rulebook."""

    about: str
    type: type
    choices: Sequence[str] = ()
    above: Decimal | None = None
    at_least: Decimal | None = None
    at_most: Decimal | None = None

    def checked(self, given: Any) -> Any:
        """Raises ValueError with the cause."""
        value = from_toml(given)
        if type(value) is not self.type:
            wanted = {
                Decimal: "a number",
                bool: "true or false",
                str: "text",
                date: "a date",
                tuple: "a list",
            }
            raise ValueError(f"`value` must be {wanted[self.type]}")
        chosen = value if isinstance(value, tuple) else (value,)
        if self.choices and any(item not in self.choices for item in chosen):
            raise ValueError(f"`value` must be one of {', '.join(self.choices)}")
        if isinstance(value, tuple) and not all(isinstance(item, str) for item in value):
            raise ValueError("`value` must be a list of text")
        if isinstance(value, date) and value < EARLIEST:
            raise ValueError(f"`value` must not be before {EARLIEST}")
        if isinstance(value, Decimal):
            self._check_range(value)
        return value

    def _check_range(self, value: Decimal) -> None:
        if not value.is_finite() or value.copy_abs() >= LARGEST or value.adjusted() < -24:
            raise ValueError(f"`value` {value} is not plausible")
        if self.above is not None and value <= self.above:
            raise ValueError(f"`value` must be above {self.above}")
        if self.at_least is not None and value < self.at_least:
            raise ValueError(f"`value` must be at least {self.at_least}")
        if self.at_most is not None and value > self.at_most:
            raise ValueError(f"`value` must be at most {self.at_most}")


def from_toml(value: Any) -> Any:
    if type(value) is int:
        return Decimal(value)
    return tuple(value) if isinstance(value, list) else value


def to_toml(value: Any) -> str:
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, date):
        return str(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
