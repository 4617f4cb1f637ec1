"""`make chaos`. Exit 0 if the money came out right for every seed, and 1 if not."""

import argparse
import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from multiprocessing.pool import ThreadPool
from pathlib import Path

import structlog

from infra.cluster import scratch_cluster

CHECKOUT = Path(__file__).resolve().parents[2]


def main():
    parser = argparse.ArgumentParser(prog="make chaos ARGS=", description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(1, 11), metavar="N")
    parser.add_argument("--faults", type=int, default=30, metavar="N", help="for each seed")
    parser.add_argument("--brokers", type=int, choices=(1, 3), default=3)
    parser.add_argument("--abreast", type=int, default=2, metavar="N", help="seeds that run side by side")
    parser.add_argument("--only", nargs="+", metavar="KIND", help="only these kinds of fault")
    parser.add_argument("--sabotage", action="store_true", help="workers acknowledge before delivery")
    parser.add_argument("--keep", action="store_true", help="keep the logs even if all is well")
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)

    scratch = Path(tempfile.mkdtemp(prefix="semsettle-chaos-"))
    _run_from_a_copy(scratch)
    from tests.chaos.kinds import Turns, kinds, planned
    from tests.chaos.supervisor import APART, SHARING
    from tests.chaos.trial import trial

    possible = [name for name, kind in kinds().items() if kind.brokers <= options.brokers]
    if unknown := set(options.only or ()) - set(possible):
        shutil.rmtree(scratch)
        parser.error(f"{', '.join(unknown)}: the kinds are {', '.join(possible)}")
    print(f"Logs are in {scratch}", flush=True)
    # The embedded store's feed would log its rounds among our lines.
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    began, turns = time.monotonic(), Turns()

    def tried(seed):
        plan = planned(seed, options.faults, options.only or possible)
        layout = {"workers": SHARING} if seed % 5 else {"workers": APART, "partitions": 3}
        outcome = trial(
            servers, scratch / f"seed-{seed}", seed, plan, **layout, turns=turns, sabotage=options.sabotage
        )
        print(f"Seed {seed}: {outcome.summary}", *outcome.findings, sep="\n  FAILED: ", flush=True)
        return outcome

    with scratch_cluster(brokers=options.brokers) as servers:
        servers.start()
        outcomes = _abreast(tried, options.seeds, options.abreast)
    injected = sum((outcome.faults for outcome in outcomes), Counter())
    failed = [seed for seed, outcome in zip(options.seeds, outcomes, strict=True) if outcome.findings]
    print(*(f"{count:5} {kind}" for kind, count in sorted(injected.items())), sep="\n")
    verdict = f"FAILED for seeds {failed}" if failed else "no difference"
    seconds = time.monotonic() - began
    print(f"{injected.total()} faults over {len(options.seeds)} seeds in {seconds:.0f} s: {verdict}")
    if not (failed or options.keep):
        shutil.rmtree(scratch)
    return bool(failed)


def _abreast(tried, seeds, count):
    try:
        with ThreadPool(count) as pool:
            return pool.map(tried, seeds, chunksize=1)
    finally:
        # Ctrl-C does not wait for the pool's threads, so nothing else would stop their services.
        for process in multiprocessing.active_children():
            process.kill()


def _run_from_a_copy(scratch):
    """A run is refused if the rules' source changes under it, as it would if you edited them meanwhile."""
    for part in ("services", "schemas"):
        shutil.copytree(CHECKOUT / part, scratch / part)
    sys.path.insert(0, str(scratch / "services"))
    os.environ["PYTHONPATH"] = str(scratch / "services")


if __name__ == "__main__":
    sys.exit(main())
