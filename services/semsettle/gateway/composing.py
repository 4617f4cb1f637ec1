"""A form's columns, made by their recipes from a piece of a table that is laid out in another way."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property

import polars as pl

from semsettle.gateway import clocks, limits, measures
from semsettle.gateway.cells import Cells
from semsettle.gateway.directions import DIRECTIONS, SIDES
from semsettle.gateway.headers import plain
from semsettle.gateway.headings import measure_of
from semsettle.gateway.pieces import filled
from semsettle.gateway.recipes import Recipe, is_period, part_name, period_seconds
from semsettle.market.columns import Domain, Form
from semsettle.market.periods import MICROSECONDS, MINUTE, day_of

_NOON = timedelta(hours=12)
_NEGATIVE_IMPORT = "is a negative import, which could mean either direction: give imports without their sign"
_SIGNED_TRADE = "has a sign as well as a side: give volumes without their sign, or take `direction` out"
_Key = tuple[str, str, int | None]


class ComposedCells(Cells):
    def microseconds(self, header: str) -> pl.Series:
        if self._conventions.recipes[header].is_plain:
            return super().microseconds(header)
        return self[header] * MICROSECONDS

    def directions(self, header: str) -> pl.Series:
        """1 for a row of export or a sale, and -1 for one of import or a purchase."""
        return self.parsed(part_name(header, "direction"), DIRECTIONS[header].sign_of, pl.Int64)

    def _column(self, header: str, domain: Domain) -> pl.Series:
        recipe = self._conventions.recipes.get(header)
        if recipe is None or recipe.is_plain:
            return super()._column(header, domain)
        if domain.form is Form.TIME:
            return self._instants(header, recipe, domain)
        return self._converted(header, recipe, super()._column(header, domain))

    @cached_property
    def _seconds(self) -> pl.Series:
        """How long each row's period is."""
        usual = filled(period_seconds(self._conventions.domains.values()), len(self.rows), pl.Int64)
        if "minutes" not in self:
            return usual
        minutes = self["minutes"]
        known = minutes.is_in(self._conventions.domains["minutes"].choices).fill_null(value=False)
        return (minutes * MINUTE).zip_with(known, usual)

    def _refuse_all(self, bad: pl.Series, header: str, cause: str) -> None:
        for row in self.rows.filter(bad).head(limits.MOST_SKIPPED + 1).to_list():
            self.refuse(row, header, cause)

    def _converted(self, header: str, recipe: Recipe, numbers: pl.Series) -> pl.Series:
        wanted = measure_of(header, self._conventions.domains[header])
        less = self[part_name(header, "less")] if recipe.less else filled("0", len(numbers), pl.String)
        signs = self.directions(header) if recipe.direction else filled(1, len(numbers), pl.Int64)
        if recipe.less:
            self._refuse_all((less == "") & (numbers != ""), part_name(header, "less"), "is empty")
            self._refuse_all(_is_negative(less), part_name(header, "less"), _NEGATIVE_IMPORT)
        if recipe.direction and DIRECTIONS[header] is SIDES:
            self._refuse_all(
                signs.is_null() & numbers.str.contains("[1-9]"), part_name(header, "direction"), "is empty"
            )
            self._refuse_all(_is_negative(numbers), header, _SIGNED_TRADE)
        elif recipe.direction:
            self._refuse_all(signs.is_null(), part_name(header, "direction"), "is empty")
            self._refuse_all(_is_negative(numbers) & (signs == -1), header, _NEGATIVE_IMPORT)
        frame = pl.DataFrame({"number": numbers, "less": less, "sign": signs, "seconds": self._seconds})
        distinct = frame.unique()
        factors = {
            seconds: measures.factor(recipe.measure, wanted, seconds) or Decimal(1)
            for seconds in distinct["seconds"].unique().to_list()
        }
        values = [
            number and measures.times(_less(number, less), factors[seconds] * (sign or 1) * recipe.sign)
            for number, less, sign, seconds in distinct.iter_rows()
        ]
        return _looked_up(frame, distinct, pl.Series(values, dtype=pl.String))

    def _instants(self, header: str, recipe: Recipe, domain: Domain) -> pl.Series:
        beside = part_name(header, "time" if recipe.time else "period") if recipe.parts else header
        texts = self.parsed(header, str, pl.String, "")
        within = (
            self.parsed(beside, str, pl.String, "") if recipe.parts else filled("", len(texts), pl.String)
        )
        seconds = self._seconds if is_period(domain) else filled(None, len(texts), pl.Int64)
        if recipe.parts:
            self._refuse_all((within == "") & (texts != ""), beside, "is empty")
            if recipe.ends:
                within = self._with_ends_of_days(texts, within)
            elif header == "end":
                texts = self._dates_of_ends(recipe, texts, within)
        frame = pl.DataFrame({"text": texts, "within": within, "seconds": seconds})
        distinct = frame.unique()
        instants: dict[_Key, int] = {}
        errors: dict[_Key, ValueError] = {}
        for key in distinct.iter_rows():
            try:
                if key[0]:
                    instants[key] = clocks.instant(recipe, *key)
            except ValueError as error:
                errors[key] = error
        values = pl.Series([instants.get(key) for key in distinct.iter_rows()], dtype=pl.Int64)
        found = _looked_up(frame, distinct, values)
        return self._mended(found, frame, errors, header, beside) if errors else found

    @cached_property
    def _units(self) -> pl.Series:
        return self.texts("unit")

    def _with_ends_of_days(self, dates: pl.Series, ends: pl.Series) -> pl.Series:
        """An end at 00:00 is its own date's 24:00, if the row beside it is of that date's evening."""
        clock = {text: clocks.time_of_day(text) for text in ends.unique().to_list()}
        midnight = pl.col("end").is_in([text for text, at in clock.items() if at == timedelta()])
        evening = pl.col("end").is_in([text for text, at in clock.items() if at and at > _NOON])
        beside_evening = pl.any_horizontal(evening.shift(by).over("unit", "date") for by in (1, -1))
        frame = pl.DataFrame({"unit": self._units, "date": dates, "end": ends})
        is_clock = ~pl.col("end").str.contains(r"\d\s*(?:-|–|to)\s*\d\d?:")
        ended = pl.when(midnight & is_clock & beside_evening).then(pl.lit("24:00")).otherwise("end")
        return frame.select(ended).to_series()

    def _dates_of_ends(self, end: Recipe, dates: pl.Series, ends: pl.Series) -> pl.Series:
        """Where an end shares its start's date, it may be on the next."""
        start = self._conventions.recipes.get("start")
        if not (start and start.time and plain(start.column) == plain(end.column)):
            return dates
        starts = self.parsed(part_name("start", "time"), str, pl.String, "")
        frame = pl.DataFrame({"date": dates, "start": starts, "end": ends})
        distinct = frame.unique()
        found = [clocks.date_of_end(day, first, last, end.day_starts) for day, first, last in distinct.rows()]
        return _looked_up(frame, distinct, pl.Series(found, dtype=pl.String))

    def _mended(
        self,
        found: pl.Series,
        frame: pl.DataFrame,
        errors: Mapping[_Key, ValueError],
        header: str,
        beside: str,
    ) -> pl.Series:
        """Refuses the rows with errors, except where a unit has autumn's repeated hour twice and in order."""
        unread = frame.with_columns(unit=self._units, row=self.rows).with_row_index().filter(found.is_null())
        hours: dict[tuple[str, date], list[tuple[int, int, clocks.RepeatedHourError]]] = defaultdict(list)
        for index, text, within, seconds, unit, row in unread.head(limits.MOST_SKIPPED + 1).iter_rows():
            error = errors.get((text, within, seconds))
            if isinstance(error, clocks.RepeatedHourError):
                hours[unit, day_of(error.instants[1])].append((index, row, error))
            elif error:
                self.refuse(row, header if repr(text[:40]) in str(error) else beside, str(error))
        for rows in hours.values():
            instants = _in_turn([error.instants for _, _, error in rows])
            if instants:
                found = found.scatter([index for index, _, _ in rows], instants)
                self.note(
                    rows[0][1], "the repeated hour of the clock change was told apart by the rows' order"
                )
            for _, row, error in () if instants else rows:
                self.refuse(row, beside, str(error))
        return found


def _in_turn(choices: list[tuple[int, int]]) -> list[int]:
    """The instants of an hour's times that are listed twice over, rising or falling. Otherwise none."""
    once = choices[: len(choices) // 2]
    if len(set(once)) == len(once) > 1 and choices == once * 2:
        for order, folds in ((sorted(once), (0, 1)), (sorted(once, reverse=True), (1, 0))):
            if once == order:
                return [pair[fold] for fold in folds for pair in once]
    return []


def _looked_up(frame: pl.DataFrame, distinct: pl.DataFrame, values: pl.Series) -> pl.Series:
    """For each row of `frame`, the value of the same row of `distinct`."""
    known = distinct.with_columns(value=values)
    return frame.join(known, frame.columns, "left", nulls_equal=True, maintain_order="left")["value"]


def _is_negative(numbers: pl.Series) -> pl.Series:
    return numbers.str.contains("^-.*[1-9]").fill_null(value=False)


def _less(number: str, other: str) -> str:
    return str(measures.EXACT.subtract(Decimal(number), Decimal(other or 0)))
