"""A deployment as a feed's store, in which all that one round brings is one delivery."""

from collections.abc import Sequence

import structlog

from semsettle.app.deliveries.delivering import deliver
from semsettle.app.deployments.deployment import Deployment
from semsettle.market.batches import Source


class FeedStore:
    def __init__(self, deployment: Deployment, author: str) -> None:
        self._deployment = deployment
        self._author = author
        self._delivery = 0
        self.reject, self.note, self.keep_note = deployment.reject, deployment.note, deployment.keep_note
        self.cut, self.logged = deployment.cut, deployment.logged

    def begin_round(self) -> None:
        self._delivery = 0

    def ingest(self, sources: Sequence[Source]) -> None:
        receipt = deliver(self._deployment, sources, self._author, part_of=self._delivery)
        self._delivery = receipt.id or self._delivery
        self._deployment.refresh()
        for warning in receipt.warnings:
            structlog.get_logger().warning("doubt", delivery=receipt.id, text=warning)
