"""`semsettle` as a later release might be, in the ways that LATER_RELEASE lists."""

import json
import os
import tempfile
from dataclasses import replace
from pathlib import Path

from semsettle.app.runs import software
from semsettle.charges.catalogue import FAMILIES
from semsettle.cli import main as commands
from semsettle.market import rulebook
from semsettle.storage import avro


def schema(folder):
    """It writes meter reads as `meter_read.v2`."""
    document = json.loads((avro.SCHEMAS / "meter_read.v1.avsc").read_text())
    document["fields"].append({"name": "meter", "type": "string", "default": ""})
    (folder / "meter_read.v2.avsc").write_text(json.dumps(document))
    avro._files()["meter_read"].append(folder / "meter_read.v2.avsc")
    for known in (avro.latest, avro.by_header):
        known.cache_clear()


def parameter(folder):
    _with_files([*rulebook.built_in_files(), folder / "new.toml"])
    (folder / "new.toml").write_text('[[imbalance.novelty]]\nabout = "One more"\n')


def rate(folder):
    """Over-generation is charged 0.5 of the price where it was 0.2, by the built-in rulebook alone."""
    files = rulebook.built_in_files()
    [original] = (file for file in files if file.name == "imbalance.toml")
    (folder / original.name).write_text(original.read_text().replace("value = 0.20\n", "value = 0.5\n"))
    _with_files([folder / file.name if file == original else file for file in files])


def revision(folder):
    FAMILIES["imbalance"] = replace(FAMILIES["imbalance"], revision=FAMILIES["imbalance"].revision + 1)


def _with_files(files):
    rulebook.built_in_files = software.built_in_files = lambda: files
    for known in (rulebook.built_in, software.software, software._rulebook_hash):
        known.cache_clear()


def main():
    with tempfile.TemporaryDirectory() as folder:
        for change in os.environ["LATER_RELEASE"].split():
            globals()[change](Path(folder))
        commands.main()
