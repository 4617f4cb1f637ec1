"""Results to standard output or a file; progress, notices and errors to standard error."""

import io
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from itertools import islice
from pathlib import Path
from time import monotonic
from typing import IO

from semsettle.cli.options import Format
from semsettle.market.errors import SemsettleError
from semsettle.market.tables import Table, is_number

_MOST_SHOWN = 2000
_ENDINGS = ("csv", "json", "xlsx")
_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return _CONTROL.sub(" ", text)


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr)


def warn(*messages: str) -> None:
    for message in messages:
        tell(f"warning: {message}")


def complain(message: str) -> None:
    for line in message.splitlines():
        tell(f"error: {line}")


def agreed(question: str) -> bool:
    """Only someone at a terminal is asked. A script goes on."""
    if not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
        return True
    print(f"{printable(question)} [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def chosen(format: Format | None, output: Path | None) -> Format:
    ending = output.suffix.lower().lstrip(".") if output else ""
    format = format or (Format(ending) if ending in _ENDINGS else Format.TABLE)
    if ending in (*_ENDINGS, "xls", "ods", "pdf") and ending != format:
        written = "text" if format is Format.TABLE else format.upper()
        raise SemsettleError(f"{output} would hold {written}: end its name to match, in .csv, .json or .xlsx")
    if output and output.is_file() and _times_named(output) > 1:
        raise SemsettleError(f"{output} is also an input, and would be overwritten: choose another name")
    if format is Format.XLSX and output is None and sys.stdout.isatty():
        raise SemsettleError("a workbook cannot be shown here: add --output FILE")
    return format


def _times_named(file: Path) -> int:
    names = (
        argument.partition("=")[2] if argument.startswith("--") else argument for argument in sys.argv[1:]
    )
    return sum(os.path.realpath(name) == os.path.realpath(file) for name in names)


def emit(tables: Table | Sequence[Table], format: Format | None, output: Path | None) -> None:
    """CSV and JSON hold the first table alone; the terminal and a workbook show them all."""
    from semsettle.reports import export

    tables = [tables] if isinstance(tables, Table) else tables
    format = chosen(format, output)
    with destination(output) as stream:
        if format is Format.CSV:
            stream.writelines(export.csv_chunks(tables[0]))
        elif format is Format.JSON:
            stream.writelines(export.json_chunks(tables[0]))
        elif format is Format.XLSX:
            workbook = io.BytesIO()
            export.write_xlsx(tables, workbook)
            stream.write(workbook.getbuffer())
        else:
            stream.write(drawn(tables, on_terminal=output is None and sys.stdout.isatty()))


@contextmanager
def destination(output: Path | None) -> Iterator[IO[bytes]]:
    """A file appears whole or not at all."""
    if output is None:
        try:
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        except BrokenPipeError:
            # The reader has seen enough, as `head` does. That must not change the exit status.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    elif output.is_symlink() or (output.exists() and not output.is_file()):
        with output.open("wb") as stream:
            yield stream
    else:
        partial = output.with_name(f".{output.name}.partial")
        try:
            with partial.open("wb") as stream:
                yield stream
            partial.replace(output)
        except OSError as error:
            raise SemsettleError(f"{output}: {error.strerror}") from None
        finally:
            partial.unlink(missing_ok=True)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Drawn only on a terminal, and only once the work has taken half a second."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    # No refreshing thread: a process with threads cannot fork safely.
    bar = Progress(console=Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False)
    task = bar.add_task(label)
    due = monotonic() + 0.5

    def advance(done: int, total: int) -> None:
        nonlocal due
        if monotonic() >= due:
            due = monotonic() + 0.1
            bar.start()
            bar.update(task, completed=done, total=total, refresh=True)

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()


def drawn(tables: Iterable[Table], *, on_terminal: bool) -> bytes:
    from rich import box
    from rich.console import Console
    from rich.table import Table as Grid
    from rich.text import Text

    page = io.StringIO()
    screen = Console().width if on_terminal else 10_000
    console = Console(file=page, force_terminal=on_terminal, width=10_000)
    for number, table in enumerate(tables):
        rows = list(islice(table.rows, _MOST_SHOWN + 1))
        if number and not rows:
            continue
        grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        numeric = [column in table.numbers for column in table.columns]
        headings = [column.replace("_", " ") for column in table.columns]
        shown = [list(map(_shown, row, numeric)) for row in rows[:_MOST_SHOWN]]
        for heading, right, width in zip(headings, numeric, _widths([headings, *shown], screen), strict=True):
            grid.add_column(Text(heading), justify="right" if right else "left", width=width, overflow="fold")
        for row in shown:
            grid.add_row(*map(Text, row))
        console.print(Text("\n" * bool(number) + printable(table.title), style="bold"))
        console.print(grid if rows else "Nothing to show.")
        if len(rows) > _MOST_SHOWN:
            warn(f"only the first {_MOST_SHOWN:,} rows are shown: use --format csv for them all")
    return re.sub(" +\n", "\n", page.getvalue()).encode(errors="replace")


def _shown(cell: str, numeric: bool) -> str:
    return f"{Decimal(cell):,f}" if numeric and is_number(cell) else printable(cell)


def _widths(rows: Sequence[Sequence[str]], screen: int) -> list[int]:
    """The widest prose is wrapped until the table fits. A word, and so a figure, is never broken."""
    from rich.cells import cell_len

    columns = [set(column) for column in zip(*rows, strict=True)]
    widths = [max(map(cell_len, column)) for column in columns]
    least = [
        max((cell_len(word) for cell in column for word in cell.split()), default=0) for column in columns
    ]
    for _ in range(sum(widths) + 2 * (len(widths) - 1) - screen):
        spare = [at for at, width in enumerate(widths) if width > least[at]]
        if not spare:
            break
        widths[max(spare, key=widths.__getitem__)] -= 1
    return widths
