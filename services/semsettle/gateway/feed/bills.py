"""The public copies of the operator's own amounts, fetched into a folder for `reconcile` to read."""

from collections.abc import Iterator
from pathlib import Path

from semsettle.gateway.bills.operator_xml import REPORT, day_of_copy
from semsettle.gateway.feed.client import Client, FetchError, NoContentError
from semsettle.gateway.feed.published import Listed, downloaded, files_listed
from semsettle.market.periods import ONE_DAY, Span, day_start


def copies(client: Client, days: Span) -> list[Listed]:
    """Oldest first. A day's last hour is in the next trading day's file."""
    wanted = Span(days.first, days.last + ONE_DAY)
    try:
        listed = set(files_listed(client, REPORT, day_start(days.first)))
    except NoContentError:
        return []
    dated = (file._replace(day=day_of_copy(file.name) or file.day) for file in listed)
    return sorted(file for file in dated if file.day and wanted.holds(file.day))


def fetch_into(folder: Path, client: Client, files: list[Listed]) -> Iterator[FetchError]:
    """Those that it lacks, each whole or not at all. One that fails does not stop the others."""
    folder.mkdir(parents=True, exist_ok=True)
    for file in (file for file in files if not (folder / file.name).exists()):
        try:
            content = downloaded(client, file)
        except FetchError as error:
            yield FetchError(f"{file.name}: {error}")
            client.check_answering()
        else:
            partial = folder / f".{file.name}.partial"
            partial.write_bytes(content)
            partial.replace(folder / file.name)
