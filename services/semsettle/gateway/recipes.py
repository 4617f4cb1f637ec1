"""A recipe: how one column of a form is made from a table that is laid out in another way."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from semsettle.market.columns import Domain, Form
from semsettle.market.periods import PERIOD


@dataclass(frozen=True)
class Recipe:
    """`column`, `time`, `period`, `less` and `direction` are headers of the table.

    A time is `column` alone, or its date with a `time` of day or a `period`. With `ends` it marks the
    period's end. `day_starts` is the minutes from a date's midnight to the start of its day, so 23:00 the day
    before is -60. A number is `column` less `less`, in `measure`, and negative where `direction` says
    import or purchase.
    """

    column: str
    time: str = ""
    period: str = ""
    ends: bool = False
    zone: str = ""
    day_starts: int = 0
    less: str = ""
    direction: str = ""
    measure: str = ""
    sign: int = 1

    @property
    def parts(self) -> dict[str, str]:
        """The columns that it reads beside `column`."""
        named = {"time": self.time, "period": self.period, "less": self.less, "direction": self.direction}
        return {part: header for part, header in named.items() if header}

    @property
    def headers(self) -> list[str]:
        return [self.column, *self.parts.values()]

    @property
    def is_plain(self) -> bool:
        return self == Recipe(self.column)


def part_name(header: str, part: str) -> str:
    """How one of a recipe's `parts` is asked for, among the columns of the form."""
    return f"{header}.{part}"


def whole_name(name: str) -> str:
    return name.partition(".")[0]


def headers_read(recipes: Mapping[str, Recipe]) -> list[str]:
    return [header for recipe in recipes.values() for header in recipe.headers]


def is_period(domain: Domain) -> bool:
    """Whether the column holds the starts of periods, and not any instants."""
    return domain.form is Form.TIME and domain.step > 1


def period_seconds(domains: Iterable[Domain]) -> int | None:
    """How long a row of such a form lasts, unless it has `minutes`. None if its rows are not periods."""
    return next(
        (domain.step if domain.step < 900 else PERIOD for domain in domains if is_period(domain)), None
    )
