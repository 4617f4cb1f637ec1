"""Finding Java, and fetching Kafka's jars once for each user."""

import hashlib
import os
import re
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from infra.errors import ClusterError
from infra.locks import locked
from infra.programs import run

POM = Path(__file__).with_name("pom.xml")
OLDEST_JAVA = 17


def find_java() -> str:
    advice = f"Install Java {OLDEST_JAVA} or later (on Debian, default-jre-headless), or start Docker."
    home = os.environ.get("JAVA_HOME")
    java = (home and shutil.which("java", path=Path(home, "bin"))) or shutil.which("java")
    if not java:
        raise ClusterError(f"Kafka needs Java, and there is none on PATH or in JAVA_HOME. {advice}")
    version = re.search(r'version "((\d+)[^"]*)"', run([java, "-version"], purpose="run Java"))
    if version and int(version[2]) < OLDEST_JAVA:
        raise ClusterError(f"{java} is Java {version[1]}, too old for Kafka. {advice}")
    return java


def kafka_jars() -> Path:
    """The folder of jars. It appears by a rename, so it is whole or absent."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "semsettle"
    jars = cache / f"kafka-{hashlib.sha256(POM.read_bytes()).hexdigest()[:12]}"
    cache.mkdir(parents=True, exist_ok=True)
    with locked(cache):
        if not jars.exists():
            _fetch(jars)
    return jars


def _fetch(jars: Path) -> None:
    maven = shutil.which("mvn")
    if not maven:
        raise ClusterError(
            "Kafka is fetched with Maven, and there is no mvn on PATH. "
            "Install Maven (on Debian, maven), or start Docker."
        )
    print(f"Fetching Kafka into {jars}", file=sys.stderr)
    with TemporaryDirectory(dir=jars.parent) as scratch:
        shutil.copy(POM, scratch)
        run(
            [maven, "--batch-mode", "--quiet", "dependency:copy-dependencies", "-DoutputDirectory=jars"],
            purpose="fetch Kafka with Maven",
            timeout=900,
            cwd=scratch,
        )
        Path(scratch, "jars").rename(jars)
