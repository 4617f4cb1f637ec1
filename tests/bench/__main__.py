"""`make bench`: our speed and the baselines' in one run, on the same simulated markets."""

import argparse
import functools
import os
import sys
import tempfile
import time
import traceback
from contextlib import ExitStack
from pathlib import Path

from infra.cluster import scratch_cluster
from tests.bench import bills, cache, files, latency, pages, same, sizes, stored, streaming, today, whole
from tests.bench.measuring import BenchError, Figures
from tests.support.released import MissingCommitError

EMBEDDED = {
    "files": files.measure,
    "whole": whole.measure,
    "today": today.measure,
    "run": stored.measure_run,
    "late": stored.measure_late_read,
    "bill": bills.measure,
    "pages": pages.measure,
}
CLUSTERED = {
    "kafka": streaming.measure,
    "backlog": streaming.measure_backlog,
    "latency": latency.measure,
    "cache": cache.measure,
    "sizes": sizes.measure,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=[*EMBEDDED, *CLUSTERED], default=[*EMBEDDED, *CLUSTERED])
    parser.add_argument("--same-as", metavar="COMMIT", help="instead, check that no line has moved since it")
    parser.add_argument(
        "--keep", metavar="FOLDER", type=Path, help="keep the year that `pages` stores, for reuse"
    )
    options, figures = parser.parse_args(), Figures()
    wanted = () if options.same_as else options.only
    for name in [name for name in os.environ if name.startswith("SEMSETTLE_")]:
        del os.environ[name]
    # The development broker is tuned to start quickly. Here it should run quickly.
    os.environ["KAFKA_OPTS"] = "-XX:TieredStopAtLevel=4"
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="semsettle-bench-")))

        folders = {"pages": options.keep or scratch}

        @functools.cache
        def addresses():
            cluster = stack.enter_context(scratch_cluster())
            cluster.start()
            return cluster.addresses

        if options.same_as:
            same.measure(scratch, figures, options.same_as)
        for name in (name for name in (*EMBEDDED, *CLUSTERED) if name in wanted):
            began = time.monotonic()
            try:
                if name in EMBEDDED:
                    EMBEDDED[name](folders.get(name, scratch), figures)
                else:
                    CLUSTERED[name](scratch, figures, addresses())
            except (BenchError, MissingCommitError) as error:
                figures.fail(f"the part `{name}`", error)
            except Exception:
                figures.fail(f"the part `{name}`", traceback.format_exc())
            figures.show("this part took", f"{time.monotonic() - began:.0f} s")
    print(f"\nMissed: {'; '.join(figures.missed)}" if figures.missed else "\nEvery target is met.")
    sys.exit(bool(figures.missed))


if __name__ == "__main__":
    main()
