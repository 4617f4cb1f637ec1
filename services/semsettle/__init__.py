"""Settles Ireland's electricity market, with every cent traced to its source.

The names in `__all__` are the whole public Python API. Every submodule is private, and may change.
"""

from semsettle._api import Line, settle
from semsettle.market.errors import Fault, InputError, SemsettleError

__version__ = "0.1.0"

__all__ = ["Fault", "InputError", "Line", "SemsettleError", "__version__", "settle"]
