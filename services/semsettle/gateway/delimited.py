"""CSV and its relatives: finds the separator and the header, and cuts the text into columns."""

import csv
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from io import StringIO
from itertools import chain, islice
from typing import NamedTuple

import polars as pl

from semsettle.gateway import limits
from semsettle.gateway.decoding import Text
from semsettle.gateway.grids import Grid, GridBuilder
from semsettle.gateway.headers import header_below, likeliest_header
from semsettle.gateway.own_output import is_drawn
from semsettle.gateway.pieces import ROW
from semsettle.gateway.refusals import refusal

_DELIMITERS = ",;\t|"
_ANY_DELIMITER = re.compile(f"[{_DELIMITERS}]")
_STATED_DELIMITER = re.compile(r'"?sep=([,;\t|])"?[,;\t ]*\n', re.IGNORECASE)
_CELL_BYTES = {delimiter: bytes(set(range(256)) - {ord(delimiter), ord("\n")}) for delimiter in _DELIMITERS}


class _Chunk(NamedTuple):
    """Whole lines, and their numbers in the file."""

    rows: range
    text: str


def delimited_grid(
    name: str,
    digest: str,
    text: Text,
    vocabulary: Collection[str],
    advance: Callable[[float], None],
    piece_bytes: int | None,
) -> Grid:
    top = list(islice(_lines(_chunks(name, text.blocks())), limits.MOST_ROWS_ABOVE_HEADER + 1))
    stated = _STATED_DELIMITER.match(top[0])
    if stated:
        top[0] = ""
    guesses = {
        delimiter: likeliest_header([_cells(line, delimiter) for line in top], vocabulary)
        for delimiter in (stated[1] if stated else _DELIMITERS)
    }
    delimiter = max(guesses, key=lambda delimiter: guesses[delimiter][:2])
    index = guesses[delimiter][2]
    builder = GridBuilder(name, _cells(top[index], delimiter), index + 1, piece_bytes=piece_bytes)
    chunks = _below(index + 1, _chunks(name, _reported(text, advance)))
    for chunk in chunks:
        if '"' in chunk.text:
            # Polars's reader guesses at a stray quotation mark, and loses count of the lines in a cell.
            builder.add_rows(_records(name, _lines(chain([chunk], chunks)), delimiter, chunk.rows.start))
        else:
            _add_unquoted(builder, chunk, delimiter)
    rows = (_ANY_DELIMITER.split(line) for line in _lines(_chunks(name, text.blocks())))
    late = header_below(rows, builder.header, vocabulary)
    late = late if late and late > len(top) else None
    return replace(builder.grid(digest, delimiter), late_header=late, drawn=is_drawn(top))


def _add_unquoted(builder: GridBuilder, chunk: _Chunk, delimiter: str) -> None:
    width, content = len(builder.header), chunk.text.encode()
    empty_row = (delimiter * (width - 1) + "\n").encode()
    # Polars pads a short row without a word, so it gets only rows that have just the header's separators.
    if (
        len(chunk.rows) >= limits.FEWEST_FOR_POLARS
        and width > 1
        and content.translate(None, _CELL_BYTES[delimiter]) == empty_row * len(chunk.rows)
    ):
        # The row put in front keeps a first cell from passing for a mark of encoding or compression.
        frame = pl.read_csv(
            empty_row + content,
            has_header=False,
            separator=delimiter,
            quote_char=None,
            schema={str(position): pl.String for position in range(width)},
            empty_string_is_null=False,
        ).slice(1)
        numbers = pl.int_range(chunk.rows.start, chunk.rows.stop, dtype=pl.Int64).alias(ROW)
        builder.add_frame(frame.with_columns(numbers), len(content))
    else:
        lines = chunk.text.split("\n")[:-1]
        builder.add_rows(zip(chunk.rows, (line.split(delimiter) for line in lines), strict=True))


def _reported(text: Text, advance: Callable[[float], None]) -> Iterator[str]:
    done = 0
    for block in text.blocks():
        yield block
        done += len(block)
        advance(done / text.length)


def _chunks(name: str, blocks: Iterable[str]) -> Iterator[_Chunk]:
    number, unended = 1, ""
    for block in blocks:
        text = unended + block
        end = _end_of_short_lines(text)
        rows = range(number, number + text.count("\n", 0, end))
        if rows:
            yield _Chunk(rows, text[:end])
        number, unended = rows.stop, text[end:]
        if len(unended) > limits.LONGEST_ROW:
            raise refusal(name, f"is longer than the limit of {limits.LONGEST_ROW:,} characters", number)
    if unended:
        yield _Chunk(range(number, number + 1), unended + "\n")


def _end_of_short_lines(text: str) -> int:
    """Where the first line starts that is too long, or has no end yet."""
    end = 0
    while further := text.rfind("\n", end, end + limits.LONGEST_ROW + 1) + 1:
        end = further
    return end


def _below(header_row: int, chunks: Iterable[_Chunk]) -> Iterator[_Chunk]:
    for chunk in chunks:
        above = max(header_row + 1 - chunk.rows.start, 0)
        if rows := chunk.rows[above:]:
            yield _Chunk(rows, chunk.text.split("\n", above)[-1])


def _lines(chunks: Iterable[_Chunk]) -> Iterator[str]:
    return chain.from_iterable(StringIO(chunk.text) for chunk in chunks)


def _cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line.rstrip("\n")], delimiter=delimiter, skipinitialspace=True), [])


def _records(name: str, lines: Iterator[str], delimiter: str, first: int) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = first
    try:
        for cells in reader:
            yield number, cells
            number = first + reader.line_num
    except csv.Error:
        raise refusal(
            name, "has a quotation mark that is not closed at the end of its cell", number
        ) from None
