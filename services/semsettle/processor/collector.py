"""Python's garbage collector, set for settling."""

import gc


def favour_throughput() -> None:
    """Settling makes millions of short-lived objects and hardly a cycle, so collect garbage rarely."""
    gc.freeze()
    gc.set_threshold(200_000, 20, 100)
