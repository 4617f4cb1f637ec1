"""The API against its own schema, with seeded requests from Schemathesis."""

import os
import subprocess
import sys
from pathlib import Path

from tests.web.serving import body

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"

# Real names, mixed in among the generated ones so that requests get past the 404s.
SETTINGS = """
[dictionaries]
runs = { values = ["initial", "final", "osc", "gaps"] }
units = { values = ["GU_1", "GU_2"] }
charges = { values = ["CIMB", "DQ", "SND", "CHP_BALANCE"] }
starts = { values = ["2024-01-10T12:00:00Z", "1990-01-01", "2099-12-31T23:59:59-12:00"] }
days = { values = ["2024-01-10", "2024-01-11", "1990-01-01", "2099-12-31"] }
statements = { values = ["unit,charge,start,amount\\nGU_1,CIMB,2024-01-10T12:00:00Z,1"] }
reads = { values = ["unit,start,metered_mwh\\nGU_1,2024-01-10T12:00:00Z,11"] }
blank = { values = [""] }

[parameters]
"path.name" = { dictionary = "runs", probability = 0.8 }
"query.since" = { dictionary = "runs", probability = 0.8 }
"query.run" = { dictionary = "runs", probability = 0.8 }
"query.unit" = { dictionary = "units", probability = 0.8 }
"query.charge" = { dictionary = "charges", probability = 0.8 }
"query.start" = { dictionary = "starts", probability = 0.8 }
"query.from" = { dictionary = "days", probability = 0.8 }
"query.to" = { dictionary = "days", probability = 0.8 }
"body.from" = { dictionary = "days", probability = 0.8 }
"body.to" = { dictionary = "days", probability = 0.8 }
"body.week" = { dictionary = "days", probability = 0.8 }
"body.rules" = { dictionary = "blank", probability = 0.8 }
"body.file" = { dictionary = "statements", probability = 0.8 }
"body.files[*]" = { dictionary = "reads", probability = 0.8 }
"query.account" = { dictionary = "blank", probability = 0.8 }
"query.cursor" = { dictionary = "blank", probability = 0.8 }
"""


def test_the_schema_is_open_and_holds_only_versioned_routes_that_need_a_token(resettled):
    schema = body(resettled.client().get("/openapi.json"))
    operations = [operation for path in schema["paths"].values() for operation in path.values()]
    assert all(path.startswith("/api/v1/") for path in schema["paths"])
    assert all(operation["security"] == [{"HTTPBearer": []}] for operation in operations)


def test_schemathesis_finds_no_server_error_and_no_answer_outside_the_schema(resettled, tmp_path):
    (tmp_path / "schemathesis.toml").write_text(SETTINGS)
    done = subprocess.run(
        [
            *(Path(sys.executable).with_name("schemathesis"), "run", f"{resettled.address}/openapi.json"),
            *("--header", f"Authorization: Bearer {resettled.token()}", "--checks", CHECKS),
            *("--seed", "1", "--max-examples", "12", "--phases", "fuzzing", "--generation-database", "none"),
            *("--suppress-health-check", "all", "--no-color"),
        ],
        cwd=tmp_path,
        env={**os.environ, "no_proxy": "*"},
        capture_output=True,
        text=True,
        timeout=240,
    )
    print(done.stdout, done.stderr)
    assert done.returncode == 0
