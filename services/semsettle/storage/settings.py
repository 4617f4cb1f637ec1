"""The cluster's settings, from SEMSETTLE_* environment variables."""

import ssl
from pathlib import Path
from typing import Literal

from pydantic import Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from semsettle.market.errors import SemsettleError


class ClusterSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="SEMSETTLE_", env_ignore_empty=True)

    kafka: str = Field(pattern=r"^[^/\s]+:\d+(,[^/\s]+:\d+)*$")
    redis: SecretStr
    database: SecretStr
    namespace: str = Field("", pattern=r"^[A-Za-z0-9_-]{0,64}$")
    partitions: int = Field(6, ge=1, le=1000)
    replication: int | None = Field(None, ge=1, le=9)
    kafka_tls: bool = False
    kafka_ca_file: Path | None = None
    kafka_cert_file: Path | None = None
    kafka_key_file: Path | None = None
    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = "PLAIN"
    kafka_username: str = ""
    kafka_password: SecretStr = SecretStr("")
    session_seconds: int = Field(15, ge=2, le=60)
    stall_seconds: float = Field(60, gt=0)

    def named(self, name: str) -> str:
        """A topic, group or key of this deployment."""
        return f"{self.namespace}.{name}" if self.namespace else name

    def tls(self) -> ssl.SSLContext | None:
        if not (self.kafka_tls or self.kafka_ca_file or self.kafka_cert_file):
            return None
        try:
            context = ssl.create_default_context(cafile=self.kafka_ca_file)
            if self.kafka_cert_file:
                context.load_cert_chain(self.kafka_cert_file, self.kafka_key_file)
        except OSError as error:
            raise SemsettleError(f"a SEMSETTLE_KAFKA_*_FILE cannot be used: {error}") from None
        return context


def cluster_settings() -> ClusterSettings:
    try:
        return ClusterSettings.model_validate({})
    except ValidationError as error:
        causes = (
            f"SEMSETTLE_{str(fault['loc'][0]).upper()}: "
            + ("is not set, and a cluster needs it" if fault["type"] == "missing" else fault["msg"])
            for fault in error.errors()
        )
        raise SemsettleError("\n".join(causes)) from None
