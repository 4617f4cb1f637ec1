"""What reading a reply had to say, as lines of the feed's log."""

import structlog

from semsettle.gateway.reading import Reading
from semsettle.market.batches import Source

_log = structlog.get_logger()


def log_remarks(reading: Reading[Source]) -> None:
    for warning in reading.warnings:
        _log.warning("doubt", text=warning)
    for notice in reading.notices:
        _log.info("notice", text=notice)
