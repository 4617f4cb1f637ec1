"""`python -m tests.faults.held_replay FILE ARGUMENT...`: a replay makes FILE, and lasts until it is gone."""

import sys
import time
from pathlib import Path

from semsettle.cli.main import main
from semsettle.processor.loop import Processor

if __name__ == "__main__":
    gate, everything = Path(sys.argv.pop(1)), Processor.everything

    def held(processor, span):
        Processor.everything = everything
        gate.touch()
        while gate.exists():
            time.sleep(0.05)
        return everything(processor, span)

    Processor.everything = held
    main()
