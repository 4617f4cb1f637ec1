"""Late reads in process, by the released commit, whose modules these are. Usage: STORE.

Each line of standard input is a file's text, as JSON. It prints the seconds that each took.
"""

import json
import sys
import time
from pathlib import Path

from semsettle.app.embedded import Embedded

from semsettle.gateway.reading import read_uploads

with Embedded(Path(sys.argv[1])) as store:
    for line in sys.stdin:
        late = read_uploads([("late.csv", json.loads(line).encode())]).sources
        began = time.perf_counter()
        assert store.ingest(late).facts == 1
        print(time.perf_counter() - began, flush=True)
