"""A rulebook overlay as a fact, so that the live position follows it."""

from semsettle.gateway.formats import TomlText
from semsettle.gateway.refusals import refusal
from semsettle.market import checks, kinds
from semsettle.market.batches import Batch
from semsettle.market.errors import Fault, InputError
from semsettle.market.periods import EARLIEST, LATEST, day_start
from semsettle.market.rulebook import built_in


def overlay_batch(overlay: TomlText, received: int) -> Batch:
    entries = built_in().read(overlay.text, overlay.name)
    if not entries:
        raise refusal(overlay.name, "is a rulebook overlay that changes no parameter")
    earliest = min(max(min(dated[0].start for dated in entries.values()), EARLIEST), LATEST)
    columns: dict[str, list[int | str]] = {
        "from_": [day_start(earliest)],
        "digest": [overlay.digest],
        "text": [overlay.text],
    }
    batch = Batch(kinds.OVERLAY, kinds.MARKET, overlay.name, received, [1], columns)
    if faults := [Fault(fault.file, fault.cause) for fault in checks.faults(batch)]:
        raise InputError(faults)
    return batch
