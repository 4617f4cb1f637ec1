"""How each table of a command is to be read: through a mapping, by a known layout, or not at all."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from hashlib import sha256
from typing import NamedTuple

from semsettle.gateway import limits
from semsettle.gateway.bills.form import BILL
from semsettle.gateway.conventions import Conventions
from semsettle.gateway.grids import MERGED, Grid
from semsettle.gateway.headers import plain
from semsettle.gateway.layouts import Layout
from semsettle.gateway.mappings.fitting import fits_none, reads_sheet, serving, why_unfit
from semsettle.gateway.mappings.mapping import TableMapping
from semsettle.gateway.mappings.reshaping import mapped
from semsettle.gateway.recognition import HEADER_WORDS, completed, known_layouts, layouts_of
from semsettle.gateway.refusals import refusal
from semsettle.gateway.remarks import Remarks
from semsettle.gateway.retelling import warn_of_currencies, warn_of_formulas
from semsettle.gateway.strays import is_an_aside, is_our_output
from semsettle.gateway.tariff_tables import is_tariff_table
from semsettle.gateway.zones import warn_of_zones
from semsettle.market.errors import Fault


class Choice(NamedTuple):
    grid: Grid
    layouts: list[Layout]


class Chooser:
    """`asked` is the mapping that `--mapping` gave, which comes before any other."""

    def __init__(self, asked: TableMapping | None, saved: Sequence[TableMapping]) -> None:
        if asked and asked.form is BILL:
            raise refusal(asked.source, "is the mapping of a bill, and a bill is read only by `reconcile`")
        self.asked = asked
        self._brought: dict[str, TableMapping] = {}
        self._saved = [mapping for mapping in saved if mapping.form is not BILL]
        self._unfit: list[tuple[str, str]] = []
        self._served = False

    def bring(self, mappings: Iterable[TableMapping]) -> None:
        """Those among the inputs. Of two with one name the later counts, as it will in a store."""
        self._brought |= {mapping.name: mapping for mapping in mappings if mapping.form is not BILL}

    @property
    def vocabulary(self) -> frozenset[str]:
        mappings = (*filter(None, [self.asked]), *self._brought.values(), *self._saved)
        named = (name for each in mappings for name in (*each.columns, *each.header))
        return HEADER_WORDS.union(filter(None, map(plain, named)))

    def choose(self, grid: Grid, siblings: Sequence[Grid], remarks: Remarks, *, named: bool) -> Choice | None:
        """None, with a remark, for a table that is passed over. Raises InputError for one that is unknown."""
        grid = completed(grid)
        mapping = self._mapping_for(grid)
        if self.asked and mapping is not self.asked:
            self._unfit.append((grid.name, why_unfit(grid, self.asked)))
        if mapping:
            self._served |= mapping is self.asked
            if mapping.saved and mapping is not self.asked and mapping.form.fits(grid.names):
                cause = (
                    f"has a form's own header, but the saved mapping `{mapping.name}` changes how it is read"
                )
                remarks.warn(grid.name, cause, grid.header_row)
            grid, layout = mapped(grid, mapping, remarks)
            layouts = [layout]
        elif self._passes_over(grid, siblings, remarks, named=named) or not (
            layouts := layouts_of(grid, remarks, named=named)
        ):
            return None
        elif layouts[0].recipes and (unused := [each for each in self._saved if not why_unfit(grid, each)]):
            cause = (
                f"was read without the saved mapping `{unused[0].name}`, which was made for another header"
            )
            remarks.warn(grid.name, cause, grid.header_row)
        for layout in layouts:
            warn_of_currencies(grid, layout, remarks)
            warn_of_formulas(grid, layout, remarks)
            warn_of_zones(grid, layout, remarks)
        return Choice(replace(grid, digest=_digest(grid, layouts)), layouts)

    def faults(self) -> list[Fault]:
        """Once every table has been seen."""
        return [fits_none(self.asked, self._unfit)] if self.asked and not self._served else []

    def _mapping_for(self, grid: Grid) -> TableMapping | None:
        if self.asked and not why_unfit(grid, self.asked):
            return self.asked
        replaced = {*self._brought, self.asked and self.asked.name}
        brought = [each for each in self._brought.values() if not self.asked or each.name != self.asked.name]
        return serving(grid, brought, [each for each in self._saved if each.name not in replaced])

    def _passes_over(self, grid: Grid, siblings: Sequence[Grid], remarks: Remarks, *, named: bool) -> bool:
        mappings = [self._mapping_for(sibling) for sibling in siblings]
        if barring := next((each for each in mappings if each and not reads_sheet(each, grid)), None):
            remarks.note(grid.name, f"skipped: it is not one of the sheets of the mapping `{barring.name}`")
        elif (named and not siblings) or known_layouts(grid):
            return False
        elif not (any(mappings) or any(known_layouts(each) or is_tariff_table(each) for each in siblings)):
            if named or not any(map(is_our_output, (grid, *siblings))):
                return False
            remarks.note(grid.name, "skipped: it is a table of results, such as semsettle writes")
        elif not (is_our_output(grid) or is_an_aside(grid)):
            return False
        elif grid.height <= limits.MOST_ROWS_OF_NOTES:
            remarks.note(grid.name, "skipped: the sheet is notes or a summary, not a table of facts")
        else:
            cause = f"skipped, though it has {grid.height:,} rows: the sheet seems to be notes or a summary"
            remarks.warn(grid.name, cause, grid.header_row)
        return True


def _digest(grid: Grid, layouts: Sequence[Layout]) -> str:
    """That of the content, unless more than the content's plain values went into the facts.

    A store that took the file for something else then takes it again.
    """
    more: list[object] = ["composed"] if any(layout.recipes for layout in layouts) else []
    for layout in layouts if grid.marks else ():
        for header, position in Conventions(grid, layout.domains, layout.recipes).positions.items():
            telling = (MERGED, "%") if header.endswith("percent") else (MERGED,)
            more += sorted(
                (header, row) for row, mark in grid.marks.get(position, {}).items() if mark in telling
            )
    return sha256(repr((grid.digest, more)).encode()).hexdigest() if more else grid.digest
