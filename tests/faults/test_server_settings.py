"""Settings that are only proved by a real server."""

import shutil
import subprocess
from contextlib import closing

import pytest
from kafka import KafkaAdminClient

from infra.addresses import Addresses
from infra.kafka_server import KafkaServer
from semsettle.market.errors import SemsettleError
from tests.faults.books import imbalance
from tests.support.commands import eventually, semsettle
from tests.support.deployments import connect
from tests.support.facts import sources
from tests.support.market import FILES, NEXT_NOON, NOON


class TlsKafka(KafkaServer):
    """Its SASL listener is behind TLS, and demands a certificate. One certificate serves both ends."""

    def _settings(self):
        settings, keys = super()._settings(), self.folder.parent
        protocols = settings["listener.security.protocol.map"].replace("SASL_PLAINTEXT", "SASL_SSL")
        return settings | {
            "listener.security.protocol.map": protocols,
            "listener.name.sasl.ssl.client.auth": "required",
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": str(keys / "both.pem"),
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": str(keys / "certificate.pem"),
        }


@pytest.fixture
def tls_broker(tmp_path):
    if not (shutil.which("openssl") and shutil.which("java")):
        pytest.skip("needs openssl and Java")
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    subprocess.run([*request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    (tmp_path / "both.pem").write_text(key.read_text() + certificate.read_text())
    broker = TlsKafka(tmp_path, Addresses.choose())
    try:
        broker.start()
        yield broker
    finally:
        broker.remove()


def test_services_work_over_tls_with_a_client_certificate_and_sasl(
    tls_broker, cluster_env, services, tmp_path
):
    secured = {
        "SEMSETTLE_KAFKA": tls_broker.addresses.kafka_sasl,
        "SEMSETTLE_KAFKA_USERNAME": tls_broker.addresses.user,
        "SEMSETTLE_KAFKA_PASSWORD": tls_broker.addresses.password,
        "SEMSETTLE_KAFKA_CA_FILE": str(tmp_path / "certificate.pem"),
        "SEMSETTLE_KAFKA_CERT_FILE": str(tmp_path / "certificate.pem"),
        "SEMSETTLE_KAFKA_KEY_FILE": str(tmp_path / "key.pem"),
    }
    for name in ("imbalance", "ledger"):
        services.start(name, env=secured)
    with connect(cluster_env | secured) as cluster:
        cluster.append(sources(*FILES))
        eventually(lambda: imbalance(cluster) == {NOON: "1000.00", NEXT_NOON: "500.00"})
    untrusting = {**cluster_env, **secured, "SEMSETTLE_KAFKA_CA_FILE": ""}
    assert b"TLS" in semsettle("status", env=untrusting, expect=2).stderr


def test_the_replication_setting_reaches_the_topics(cluster_env):
    refusal = pytest.raises(SemsettleError, match="replication factor of 3 cannot be reached")
    with connect({**cluster_env, "SEMSETTLE_REPLICATION": "3"}) as cluster, refusal:
        cluster.log.streams()
    with (
        connect(cluster_env) as cluster,
        closing(KafkaAdminClient(bootstrap_servers=cluster.settings.kafka)) as admin,
    ):
        cluster.log.streams()
        [topic] = admin.describe_topics([cluster.settings.named("meter-reads")])
    assert [len(partition["replica_nodes"]) for partition in topic["partitions"]] == [1, 1, 1]
