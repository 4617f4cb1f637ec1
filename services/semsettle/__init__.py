"""Settles Ireland's electricity market, with every cent traced to its source.

The names in `__all__` are the whole public Python API. Every submodule is private, and may change.
"""

from semsettle._api.lines import Line, StatementLine, to_frame
from semsettle._api.results import (
    CitedFact,
    CitedParameter,
    Comparison,
    Explanation,
    Moved,
    Receipt,
    Reconciliation,
    Run,
)
from semsettle._api.settling import settle
from semsettle._api.store import Store, open_store
from semsettle.market.errors import Fault, InputError, SemsettleError

__version__ = "0.1.0"

__all__ = [
    "CitedFact",
    "CitedParameter",
    "Comparison",
    "Explanation",
    "Fault",
    "InputError",
    "Line",
    "Moved",
    "Receipt",
    "Reconciliation",
    "Run",
    "SemsettleError",
    "StatementLine",
    "Store",
    "__version__",
    "open_store",
    "settle",
    "to_frame",
]
