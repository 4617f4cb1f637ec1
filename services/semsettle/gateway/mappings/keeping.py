"""Where mappings come from: a file, the inputs of a command, or a store, in which each is a fact."""

import zipfile
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from io import BytesIO
from pathlib import Path

from semsettle.gateway.content import Content, size_of
from semsettle.gateway.decoding import decoded
from semsettle.gateway.formats import is_litter, is_toml
from semsettle.gateway.mappings.mapping import LONGEST, TableMapping
from semsettle.gateway.mappings.parsing import is_a_mapping, parse_mapping
from semsettle.gateway.paths import File
from semsettle.gateway.refusals import printable, refusal
from semsettle.market import kinds
from semsettle.market.batches import Batch
from semsettle.market.errors import InputError, NotFoundError
from semsettle.market.index import FactIndex
from semsettle.market.periods import EARLIEST, day_start
from semsettle.market.spelling import did_you_mean
from semsettle.market.unit_facts import UnitFacts

EXAMPLE = Path(__file__).with_name("example.toml")
EXAMPLES = {"mapping": EXAMPLE, "bill": EXAMPLE.parents[1] / "bills" / EXAMPLE.name}


def mapping_batch(mapping: TableMapping, received: int) -> Batch:
    """A mapping belongs to no day, so all of them are filed under the earliest."""
    columns: dict[str, list[int | str]] = {
        "from_": [day_start(EARLIEST)],
        "name": [mapping.name],
        "text": [mapping.text],
    }
    return Batch(kinds.MAPPING, kinds.MARKET, mapping.source, received, [1], columns)


def saved_mappings(index: FactIndex) -> list[TableMapping]:
    """The latest under each name. One that this release cannot read is left out, and so serves no file."""
    found = []
    for kept in UnitFacts(index, kinds.MARKET).on(kinds.MAPPING, EARLIEST):
        with suppress(InputError):
            found.append(replace(parse_mapping(kept.text, f"the saved mapping {kept.name}"), saved=True))
    return found


def given_mapping(given: str, saved: Sequence[TableMapping] = ()) -> TableMapping:
    """What `--mapping` names: a file, or else a saved mapping."""
    by_name = {mapping.name: mapping for mapping in saved}
    file = File(given)
    if given in by_name and not file.size:
        return by_name[given]
    if by_name and not file.size and not Path(given).suffix:
        advice = did_you_mean(given, by_name) or f"; the saved ones are {', '.join(by_name)}"
        raise NotFoundError(f"there is no file or saved mapping {given!r}{advice}")
    with file.opened() as content:
        if size_of(content) > LONGEST:
            raise refusal(file.name, f"is not a mapping, which has at most {LONGEST:,} characters")
        return parse_mapping(decoded(file.name, content, []).whole(), printable(file.name))


def mappings_in(name: str, opened: AbstractContextManager[Content]) -> list[TableMapping]:
    """Looked for before any table is read. What is wrong with a file is said when its turn comes."""
    found = []
    with suppress(InputError), opened as content:
        for source, small in _small_files(printable(name), content):
            with suppress(InputError):
                if is_toml(text := decoded(source, small, []).whole()) and is_a_mapping(text):
                    found.append(parse_mapping(text, source))
    return found


def _small_files(name: str, content: Content) -> Iterator[tuple[str, Content]]:
    if size_of(content) <= LONGEST:
        yield name, content
    # Whatever is wrong with an archive, the unpacker will say so.
    with suppress(Exception), zipfile.ZipFile(content) as archive:
        for member in archive.infolist():
            if (
                member.filename.endswith(".toml")
                and member.file_size <= LONGEST
                and not is_litter(member.filename)
            ):
                yield printable(f"{name}/{member.filename}"), BytesIO(archive.read(member))
