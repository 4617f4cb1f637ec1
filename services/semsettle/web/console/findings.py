"""The tables of what a reconciliation found."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated

from fastapi import Depends, Request

from semsettle.app.bills.choices import By
from semsettle.app.bills.comparisons import DIFFERENCES, NUMBERS, UNCHECKED, VERDICTS, Comparison, Comparisons
from semsettle.app.disputes.cover import choices_in_words
from semsettle.app.disputes.findings import Findings
from semsettle.app.disputes.subjects import QueryIndex
from semsettle.app.exploring.ordering import Order
from semsettle.market.lines import PENDING
from semsettle.market.spelling import known
from semsettle.market.tables import MarkedCell
from semsettle.reports.about import about_sheet
from semsettle.web.console import links
from semsettle.web.console.tables.columns import Column, Kind, Record, in_files
from semsettle.web.console.tables.panel import Panel
from semsettle.web.console.tables.rows import Footer, Rows
from semsettle.web.parameters import Name, Names, named

_MEANINGS = {
    "matched": "Within the tolerance",
    "differing": "In both, with other amounts",
    "missing": "Only in ours",
    "unexpected": "Only in theirs",
    "unchecked": "Not compared",
}
_NO_CURRENCY = "none"


@dataclass
class Narrowing:
    """With no verdict, those that did not match."""

    verdict: Names = None
    unit: Names = None
    charge: Names = None
    currency: Name = ""
    unchecked: bool = False

    def summed(self, found: Comparisons) -> Comparisons:
        """Of every verdict, since the summaries are by verdict."""
        currencies = [self.currency.replace(_NO_CURRENCY, "")] if self.currency else []
        return found.having(unit=named(self.unit), charge=named(self.charge), currency=currencies)

    def listed(self, found: Comparisons) -> Comparisons:
        asked = [known("verdict", verdict, VERDICTS) for verdict in named(self.verdict)]
        return self.summed(found).of(*asked or ([UNCHECKED] if self.unchecked else [*DIFFERENCES, UNCHECKED]))


NarrowedFindings = Annotated[Narrowing, Depends()]


class _Compared(Rows):
    fields = Comparison._fields

    def __init__(self, found: Comparisons) -> None:
        self._found = found

    def every(self, order: Order) -> Comparisons:
        return self._found.sorted(order.column, descending=order.descending) if order.column else self._found

    def first(self, order: Order, count: int) -> list[Comparison]:
        return list(self.every(order)[:count])

    def footer(self, summed: Sequence[str]) -> Footer:
        sums = self._found.sums("currency").only("currency", *NUMBERS)
        return Footer(len(self._found), [dict(zip(sums.columns, row, strict=True)) for row in sums.rows])


def found(
    request: Request, findings: Findings, narrowing: Narrowing, queries: QueryIndex | None = None
) -> dict[str, object]:
    """The context of `findings.html`."""

    def lines(*verdicts: str) -> Callable[[Record], str]:
        def leads(row: Record) -> str:
            place = {name: row[name] for name in ("unit", "charge") if name in row}
            verdict = row.get("verdict") or verdicts
            currency = row["currency"] or _NO_CURRENCY
            return (
                links.amended(request, **place, verdict=verdict, currency=currency, unchecked=None) + "#lines"
            )

        return leads

    def summed(kind: Kind, *verdicts: str, **more: object) -> dict[str, object]:
        return {
            "kind": kind,
            "summed": True,
            "link": lines(*verdicts),
            "total_link": lines(*verdicts),
            **more,
        }

    chosen = narrowing.summed(findings.comparisons)
    compared = [verdict for verdict in VERDICTS if verdict != UNCHECKED]
    by_verdict = Panel.of(
        "by_verdict",
        chosen.by_verdict(),
        verdict={"kind": Kind.BADGE, "detail": "meaning", "lead": True},
        currency={"shown": False},
        lines=summed(Kind.COUNT, *VERDICTS),
        **{name: summed(Kind.MONEY, *VERDICTS, main=name == "difference") for name in NUMBERS},
    )
    by_unit = Panel.of(
        "by_unit",
        chosen.by_charge_and_unit(),
        currency={"shown": False},
        matched=summed(Kind.COUNT, "matched"),
        differences=summed(Kind.COUNT, *DIFFERENCES),
        unchecked=summed(Kind.COUNT, UNCHECKED, optional=True),
        **{name: summed(Kind.MONEY, *compared, main=name == "difference") for name in NUMBERS},
    )
    return {
        "findings": findings,
        "about": about_sheet(findings.run, findings.matching.days, findings.accounts),
        "compared": choices_in_words(findings.matching, findings.accounts),
        "by_verdict": replace(
            by_verdict,
            about="Of every verdict. A difference is theirs less ours.",
            more=lambda row: {"meaning": _MEANINGS[row["verdict"]]},
        ),
        "by_unit": replace(by_unit, about="Of every verdict.", rows_a_page=10),
        "lines": _lines(request, findings, narrowing.listed(findings.comparisons), queries),
    }


def amount_columns(why: Callable[[Record], str] | None = None, *, summed: bool = True) -> list[Column]:
    """Ours, theirs and the difference."""
    return [
        Column("ours", Kind.MONEY, link=why, summed=summed),
        Column("theirs", Kind.MONEY, summed=summed),
        Column("difference", Kind.MONEY, summed=summed, main=True),
        *in_files("currency"),
    ]


def _lines(request: Request, findings: Findings, chosen: Comparisons, queries: QueryIndex | None) -> Panel:
    by = findings.matching.by

    def more(line: Record) -> Record:
        query = queries and queries.of(Comparison(**line))
        return {
            **({"ours": MarkedCell(line["ours"], PENDING)} if line["status"] == PENDING else {}),
            "query": query.id if query else "",
            "query_status": query.latest.status.value if query else "",
        }

    def why(line: Record) -> str:
        return links.explanation(request, line, findings.run) if line["status"] and by is By.LINE else ""

    query = [
        Column("query", link=lambda line: f"/queries/{line['query']}", detail="query_status", optional=True),
        *in_files("query_status"),
    ]
    columns = [
        *query * bool(queries),
        Column("verdict", Kind.BADGE),
        Column("account"),
        Column(
            "unit",
            link=lambda line: links.unit_day(request, line, findings.run) if line["status"] else "",
            lead=True,
        ),
        Column("charge", Kind.CHARGE),
        Column("start", Kind.DAY if by is By.DAY else Kind.WHEN, "Day" if by is By.DAY else "Start"),
        *amount_columns(why),
        *in_files("status"),
        Column("note", Kind.PROSE, optional=True),
        Column("diagnosis", Kind.PROSE, optional=True),
    ]
    return Panel("lines", "Lines", columns, _Compared(chosen), more=more)
