"""Reading the console's pages as a user does, with none of the console's own code."""

import csv
import html
import io
import re
from datetime import datetime
from decimal import Decimal
from html.parser import HTMLParser
from typing import NamedTuple
from urllib.parse import parse_qs, urlsplit

CURRENCIES = {"€": "EUR", "£": "GBP"}


def words(response):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", response.text)).split())


class Cell(NamedTuple):
    """`text` leaves out the small print. A time is given in UTC."""

    column: str
    text: str
    link: str
    classes: list[str]

    @property
    def number(self):
        found = re.fullmatch(r"(−?)[€£]?([\d,.]+)", self.text)
        return found and Decimal(found[2].replace(",", "")) * (-1 if found[1] else 1)

    @property
    def currency(self):
        return next((name for symbol, name in CURRENCIES.items() if symbol in self.text), "")


class Table(NamedTuple):
    rows: list[dict[str, Cell]]
    totals: list[dict[str, Cell]]
    links: dict[str, str]


class Page(HTMLParser):
    """`tables` are by their cards' ids. `figures` has every cell, tile and block of a chart."""

    def __init__(self, markup):
        super().__init__()
        self.tables, self.figures = {}, []
        self._table = self._rows = self._cell = self._link = None
        self._small = False
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        said = dict(attributes)
        if tag == "section":
            self._table = self.tables[said.get("id")] = Table([], [], {})
        elif tag in ("thead", "tbody", "tfoot"):
            kinds = {"rows": self._table.rows, "totals": self._table.totals} if self._table else {}
            self._rows = kinds.get(said.get("class"))
        elif tag == "tr" and self._rows is not None:
            self._rows.append({})
        elif tag in ("td", "dd") and "data-column" in said:
            self._cell = Cell(said["data-column"], "", "", said["class"].split())
        elif tag == "a" and self._cell:
            self._cell = self._cell._replace(link=said["href"])
        elif tag == "a" and said.get("tabindex") == "-1":
            self._cell = Cell("amount", "", said["href"], ["block"])
        elif tag == "a":
            self._link = said["href"]
        elif tag == "time" and self._cell:
            self._cell, self._small = self._cell._replace(text=self._cell.text + said["datetime"]), True
        self._small |= tag == "small" or (tag == "span" and "title" in said)

    def handle_data(self, data):
        if self._cell and not self._small:
            self._cell = self._cell._replace(text=self._cell.text + data)
        elif self._link and self._table:
            self._table.links[data] = self._link

    def handle_endtag(self, tag):
        self._link, self._small = None, False
        if self._cell and (tag in ("td", "dd") or (tag == "a" and "block" in self._cell.classes)):
            text = self._cell.text.rpartition(": ")[2] if tag == "a" else self._cell.text.strip()
            self.figures.append(cell := self._cell._replace(text=text))
            self._cell = None
            if tag == "td" and self._rows:
                self._rows[-1][cell.column] = cell
        elif tag == "table":
            self._rows = None


def whole_table(visit, address, name):
    """With the rows of all its pages. `visit` gives the markup at an address."""
    table = first = Page(visit(address)).tables[name]
    while following := table.links.get("Next page"):
        table = Page(visit(following)).tables[name]
        first.rows.extend(table.rows)
    return first


def assert_adds_up(cell, lines):
    """A sum is that of a column of the lines, all in its currency, and a count is of them."""
    if "count" in cell.classes or cell.column == "lines":
        assert len(lines.rows) == cell.number, cell
        return
    asked = parse_qs(urlsplit(cell.link).query)
    columns = {column for row in lines.rows for column in row}
    column = cell.column if cell.column in columns else "amount" if cell.currency else "quantity"
    if cell.column == "due" or cell.column.startswith("posted"):
        column = "change" if "changed" in asked else "amount"
    sign = -1 if asked.get("due") == ["paying"] or cell.column == "ring_fenced_receipts" else 1
    figures = [row[column] for row in lines.rows if row[column].number is not None]
    assert sign * sum(figure.number for figure in figures) == cell.number, cell
    assert {figure.currency for figure in figures} <= {cell.currency}, cell
    assert [total[column].number for total in lines.totals] == [sign * cell.number] * bool(
        figures
    ) or not cell.currency


def assert_is_the_view(rows, table):
    """`rows` are a file's, by column. It may have more columns than the page, but none of them differs."""
    assert len(rows) == len(table.rows)
    for saved, shown in zip(rows, table.rows, strict=True):
        for column, cell in shown.items():
            if "n" in cell.classes:
                assert (Decimal(saved[column]) if saved[column] else 0) == (cell.number or 0), cell
                assert bool(saved[column]) == (cell.number is not None) or saved[column] == "0", cell
                assert cell.currency in ("", saved.get("currency", cell.currency)) or "eur" in column, cell
            elif re.fullmatch(r"\d+ \w{3} \d{4}", cell.text):
                assert saved[column] == f"{datetime.strptime(cell.text + ' Z', '%d %b %Y %z'):%Y-%m-%d}"
            elif "clock" not in cell.classes:
                assert saved[column] == cell.text, cell


def csv_rows(content):
    return list(csv.DictReader(io.StringIO(content.decode())))
