"""`make chaos`. Exit 0 if the money came out right for every seed, and 1 if not."""

import argparse
import os
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from infra.cluster import scratch_cluster

CHECKOUT = Path(__file__).resolve().parents[2]


def main():
    parser = argparse.ArgumentParser(prog="make chaos ARGS=", description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5], metavar="N")
    parser.add_argument("--faults", type=int, default=22, metavar="N", help="for each seed")
    parser.add_argument("--only", nargs="+", metavar="KIND", help="only these kinds of fault")
    parser.add_argument("--sabotage", action="store_true", help="workers acknowledge before delivery")
    parser.add_argument("--keep", action="store_true", help="keep the logs even if all is well")
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)

    scratch = Path(tempfile.mkdtemp(prefix="semsettle-chaos-"))
    _run_from_a_copy(scratch)
    from tests.chaos.faults import KINDS, planned
    from tests.chaos.trial import trial

    if unknown := set(options.only or ()) - set(KINDS):
        shutil.rmtree(scratch)
        parser.error(f"{', '.join(unknown)}: the kinds are {', '.join(KINDS)}")
    print(f"Logs are in {scratch}", flush=True)
    began, injected, failed = time.monotonic(), Counter(), []
    with scratch_cluster() as servers:
        servers.start()
        for seed in options.seeds:
            plan = planned(seed, options.faults, options.only or list(KINDS))
            outcome = trial(servers, scratch / f"seed-{seed}", seed, plan, sabotage=options.sabotage)
            injected += outcome.faults
            print(f"Seed {seed}: {outcome.summary}", *outcome.findings, sep="\n  FAILED: ", flush=True)
            if outcome.findings:
                failed.append(seed)
    print(*(f"{count:5} {kind}" for kind, count in sorted(injected.items())), sep="\n")
    verdict = f"FAILED for seeds {failed}" if failed else "no difference"
    seconds = time.monotonic() - began
    print(f"{injected.total()} faults over {len(options.seeds)} seeds in {seconds:.0f} s: {verdict}")
    if not (failed or options.keep):
        shutil.rmtree(scratch)
    return bool(failed)


def _run_from_a_copy(scratch):
    """A run is refused if the rules' source changes under it, as it would if you edited them meanwhile."""
    for part in ("services", "schemas"):
        shutil.copytree(CHECKOUT / part, scratch / part)
    sys.path.insert(0, str(scratch / "services"))
    os.environ["PYTHONPATH"] = str(scratch / "services")


if __name__ == "__main__":
    sys.exit(main())
