"""The one error that this package raises on purpose."""


class ClusterError(Exception):
    """A server could not be found, started or stopped. The message says what to do."""
