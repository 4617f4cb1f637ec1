"""The most that the gateway takes. Each limit is well above real use, and a refusal states it."""

MEBIBYTE = 1 << 20

MOST_FILE_BYTES = 512 * MEBIBYTE
MOST_UNPACKED_BYTES = 512 * MEBIBYTE
MOST_DOCUMENT_BYTES = 64 * MEBIBYTE
"""XML and JSON take several times their size to parse."""
MOST_REQUEST_BYTES = 64 * MEBIBYTE
MOST_REPLY_BYTES = MOST_DOCUMENT_BYTES

MOST_PAGES = 2_000
MOST_MEMBERS = 10_000
MOST_ARCHIVE_DEPTH = 3
MOST_NESTING = 20

LONGEST_ROW = 65_536
MOST_COLUMNS = 500
MOST_CELLS = 50_000_000
MOST_SHEET_CELLS = 10_000_000
MOST_ROWS_ABOVE_HEADER = 50
MOST_ROWS_OF_NOTES = 50
MOST_BILL_ROWS = 1_500_000

MOST_FAULTS = 100
MOST_REMARKS = 20
MOST_SKIPPED = 100_000

BLOCK_BYTES = MEBIBYTE
"""How much of a file is decoded and cut into cells at a time."""
PIECE_BYTES = 8 * MEBIBYTE
"""How much of a table's text is checked at a time when its facts are spooled."""
FEWEST_FOR_POLARS = 200
"""For fewer rows, a call to Polars costs more than going through them."""


def over(what: str, limit: int) -> str:
    """The cause of a refusal for size."""
    return f"{what} is over the limit of {limit // MEBIBYTE:,} MiB: split it"


def too_many_rows(limit: int) -> str:
    return f"has more than the limit of {limit:,} rows: split it"
