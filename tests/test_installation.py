"""Installed outside the checkout, the package finds its rulebook, schemas, migrations and pages."""

import subprocess
import sys
import sysconfig
import venv
from pathlib import Path
from textwrap import dedent

import pytest

from tests.support.market import FILES, NOON

ROOT = Path(__file__).parents[1]


def wheel(folder):
    subprocess.run([sys.executable, "-m", "build", "--quiet", "--outdir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def git_url(folder):
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_settle_and_a_run_work_when_installed_from(source, tmp_path):
    venv.create(tmp_path / "venv")
    python = tmp_path / "venv" / "bin" / "python"
    install = [sys.executable, "-m", "pip", "--python", python, "install", "--quiet", "--no-deps"]
    subprocess.run([*install, "--no-compile", source(tmp_path)], check=True)
    # Borrows the dependencies. That folder's own .pth files are not read, so the checkout stays out.
    packages = next((tmp_path / "venv").glob("lib/*/site-packages"))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    (tmp_path / "input").mkdir()
    for number, text in enumerate(FILES):
        (tmp_path / "input" / f"{number}.csv").write_text(dedent(text).strip())

    def run(program, *arguments):
        return subprocess.check_output([python.with_name(program), *arguments], cwd=tmp_path, text=True)

    assert run("python", "-c", "import semsettle.storage.avro as it; print(it.SCHEMAS)").startswith(
        str(packages)
    )
    assert f"PT_2,GU_2,CIMB,{NOON},10.000,800.00,GBP,ok," in run(
        "semsettle", "settle", "input", "--format", "csv"
    )
    run("semsettle", "ingest", "input")
    run("semsettle", "run", "first", "--week", "2024-01-10")
    assert ",800.00,GBP,ok,,0.00,800.00" in run("semsettle", "statement", "first", "--format", "csv")
    assert list(packages.glob("semsettle/web/**/*.html"))
