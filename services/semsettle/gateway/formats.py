"""What a file holds, told from its first bytes and never from its name."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from hashlib import sha256

from semsettle.gateway.decoding import decoded
from semsettle.gateway.delimited import delimited_grid
from semsettle.gateway.grids import Grid, refusal


def grids(name, content, vocabulary, notices, advance):
    text = decoded(name, content, notices)
    yield delimited_grid(name, sha256(content).hexdigest(), text, vocabulary, advance)
