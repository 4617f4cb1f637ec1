"""For each processor and partition, the cut up to which its results have been delivered."""

import json

from semsettle.storage.log import Positions
from semsettle.storage.postgres import Postgres


class Cursors:
    def __init__(self, postgres: Postgres, processor: str) -> None:
        self._postgres = postgres
        self._processor = processor

    def all(self) -> dict[int, Positions]:
        sql = "SELECT partition, cut FROM cursors WHERE processor = %(processor)s"
        rows = self._postgres.rows(sql, {"processor": self._processor})
        return {partition: json.loads(cut) for partition, cut in rows}

    def move(self, partition: int, old: Positions, new: Positions) -> bool:
        """False if it has been moved or forgotten since `old` was read."""
        if old:
            sql = """UPDATE cursors SET cut = %(new)s
                WHERE processor = %(processor)s AND partition = %(partition)s AND cut = %(old)s RETURNING 1"""
        else:
            sql = """INSERT INTO cursors (processor, partition, cut)
                VALUES (%(processor)s, %(partition)s, %(new)s) ON CONFLICT DO NOTHING RETURNING 1"""
        cuts = {"old": json.dumps(old, sort_keys=True), "new": json.dumps(new, sort_keys=True)}
        return bool(self._postgres.rows(sql, {"processor": self._processor, "partition": partition, **cuts}))
