import json
import random
import shutil
from contextlib import suppress

import pytest

from semsettle.market.checks import faults
from semsettle.market.kinds import KINDS
from semsettle.storage import avro
from semsettle.storage.records import decode_batch, encode_batch
from tests.support.facts import sources
from tests.support.market import FILES, NOON, read


@pytest.mark.parametrize("kind", KINDS.values(), ids=str)
def test_each_kinds_schema_has_exactly_its_columns(kind):
    fields = [field["name"] for field in avro.latest(kind.name).parsed["fields"]]
    assert fields[4:-2] == [column.header for column in kind.columns]


def test_a_record_starts_with_the_marker_and_the_rabin_fingerprint_of_its_schema():
    canonical = (
        '{"name":"semsettle.Rejection","type":"record","fields":[{"name":"topic","type":"string"},'
        '{"name":"partition","type":"int"},{"name":"offset","type":"long"},{"name":"reason","type":"string"}]}'
    )
    empty = fingerprint = 0xC15D213AA4D7A795
    for byte in canonical.encode():
        fingerprint ^= byte
        for _ in range(8):
            fingerprint = (fingerprint >> 1) ^ (empty if fingerprint & 1 else 0)
    payload = avro.encode("rejection", {"topic": "t", "partition": 1, "offset": 2, "reason": ""})
    assert payload == b"\xc3\x01" + fingerprint.to_bytes(8, "little") + b"\x02t\x02\x04\x00"


def test_a_record_of_an_old_schema_is_read_in_the_new_ones_shape(tmp_path, monkeypatch):
    payload = encode_batch(sources(read("GU_1", NOON, "0.10"))[0].batches[0])
    shutil.copytree(avro.SCHEMAS, tmp_path, dirs_exist_ok=True)
    schema = json.loads((tmp_path / "meter_read.v1.avsc").read_text())
    schema["fields"].insert(0, {"name": "quality", "type": "string", "default": "actual"})
    (tmp_path / "meter_read.v10.avsc").write_text(json.dumps(schema))
    with monkeypatch.context() as patch:
        patch.setattr(avro, "SCHEMAS", tmp_path)
        for name in ("_files", "latest", "by_header"):
            patch.setattr(avro, name, getattr(avro, name).__wrapped__)
        record = avro.decode(payload, "meter_read")[1]
    assert (record["quality"], record["metered_mwh"]) == ("actual", ["0.10"])


def test_a_damaged_record_is_refused_or_is_a_batch_that_can_be_checked_and_filed():
    chance, filed = random.Random(1), 0
    payloads = [encode_batch(batch) for source in sources(*FILES) for batch in source.batches]
    for _ in range(5000):
        damaged = bytearray(chance.choice(payloads))
        for _ in range(chance.randint(1, 3)):
            damaged[chance.randrange(10, len(damaged))] = chance.choice((0, 1, 2, 255, chance.randrange(256)))
        with suppress(avro.UndecodableError):
            batch = decode_batch(bytes(damaged))
            filed += 0 if list(faults(batch)) else len(list(batch.shelved()))
    assert 0 < filed < 2500
