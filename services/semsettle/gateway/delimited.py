"""CSV and its relatives: finds the separator and the header, and cuts the text into columns."""

import csv
import re
from collections.abc import Callable, Collection, Iterator
from itertools import chain, islice

from semsettle.gateway import limits
from semsettle.gateway.grids import Grid, GridBuilder, likeliest_header, refusal

_DELIMITERS = ",;\t|"
_STATED_DELIMITER = re.compile(r'"?sep=([,;\t|])"?[,;\t ]*\n', re.IGNORECASE)
_CHUNK = limits.LONGEST_ROW


def delimited_grid(
    name: str, digest: str, text: str, vocabulary: Collection[str], advance: Callable[[float], None]
) -> Grid:
    top = list(islice(_lines(name, text, 0, 1), limits.MOST_ROWS_ABOVE_HEADER + 1))
    stated = _STATED_DELIMITER.match(text)
    if stated:
        top[0] = " " * len(top[0])
    guesses = {
        delimiter: likeliest_header([_cells(line, delimiter) for line in top], vocabulary)
        for delimiter in (stated[1] if stated else _DELIMITERS)
    }
    delimiter = max(guesses, key=lambda delimiter: guesses[delimiter][:2])
    index = guesses[delimiter][2]
    builder = GridBuilder(name, _cells(top[index], delimiter), index + 1)
    start, number = sum(map(len, top[: index + 1])), index + 2
    for chunk in _chunks(name, text, start, number):
        if '"' in chunk:
            builder.add_rows(_records(name, _lines(name, text, start, number), delimiter, number))
            break
        number += _add_unquoted(builder, chunk, delimiter, number)
        start += len(chunk)
        advance(min(start / len(text), 1))
    return builder.grid(digest, delimiter)


def _add_unquoted(builder: GridBuilder, chunk: str, delimiter: str, first: int) -> int:
    """One split cuts the whole chunk. Line ends stay as cells, so they show a row of another width."""
    count, width = chunk.count("\n"), len(builder.header)
    cells = chunk.replace("\n", f"{delimiter}\n{delimiter}").split(delimiter)[:-1]
    if len(cells) == count * (width + 1) and cells[width :: width + 1].count("\n") == count:
        builder.add_columns(range(first, first + count), [cells[at :: width + 1] for at in range(width)])
    else:
        builder.add_rows(enumerate((line.split(delimiter) for line in chunk.split("\n")), first))
    return count


def _chunks(name: str, text: str, start: int, number: int) -> Iterator[str]:
    """Whole lines, no more at a time than the longest row allowed."""
    origin = start
    while start < len(text):
        end = text.rfind("\n", start, start + _CHUNK + 1) + 1
        if end:
            yield text[start:end]
        elif len(text) - start <= _CHUNK:
            yield text[start:] + "\n"
            return
        else:
            cause = f"is longer than the limit of {limits.LONGEST_ROW:,} characters"
            raise refusal(name, cause, number + text.count("\n", origin, start))
        start = end


def _lines(name: str, text: str, start: int, number: int) -> Iterator[str]:
    chunks = _chunks(name, text, start, number)
    return chain.from_iterable(re.findall("[^\n]*\n", chunk) for chunk in chunks)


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
