"""The `SPREADLENS_*` settings. `docs/operations.md` explains each."""

import base64
import re
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import parse_qs, urlsplit

from pydantic import Field, SecretStr, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from spreadlens.errors import InputError

MEGABYTE = 2**20
PREFIX_PATTERN = r"(?!/v1(/|$))(/[A-Za-z0-9_~-][A-Za-z0-9_.~-]{0,99}){0,10}"


class Settings(BaseSettings):
    """With none of these set, `spreadlens serve` is the whole product."""

    model_config = SettingsConfigDict(
        env_prefix="SPREADLENS_", env_ignore_empty=True, hide_input_in_errors=True, allow_inf_nan=False
    )

    data_dir: Path = Path("spreadlens-data")
    database_url: SecretStr | None = None
    broker_url: SecretStr | None = None
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    root_path: str = ""

    workers: int = Field(2, ge=0, le=256)
    threads: int | None = Field(None, ge=1)
    lease_seconds: float = Field(60, gt=0)
    max_retries: int = Field(3, ge=0)
    job_timeout_seconds: float = Field(3600, gt=0)
    job_memory_mb: int = Field(4096, gt=0)
    retention_days: float | None = Field(None, gt=0, le=36_500)

    max_upload_mb: float = Field(256, gt=0)
    max_unpacked_mb: float = Field(1024, gt=0)
    max_request_mb: float = Field(4, gt=0)
    max_rows: int = Field(5_000_000, gt=0)
    max_columns: int = Field(2_000, gt=0)
    max_json_depth: int = Field(32, gt=0, le=200)
    max_queued_jobs: int = Field(10_000, gt=0)
    max_requests_per_second: float = Field(10_000, gt=0)
    max_stall_seconds: float = Field(60, gt=0)
    max_estimated_seconds: float = Field(1800, gt=0)

    webhook_hosts: Annotated[tuple[str, ...], NoDecode] = ()
    webhook_secret: SecretStr | None = None

    @field_validator("root_path")
    @classmethod
    def _is_a_prefix(cls, path: str) -> str:
        if not re.fullmatch(PREFIX_PATTERN, path.rstrip("/")):
            raise ValueError("it must be a path such as /risk/spreadlens, and not start with /v1")
        return path.rstrip("/")

    @field_validator("broker_url")
    @classmethod
    def _has_a_known_certificate_rule(cls, url: SecretStr | None) -> SecretStr | None:
        rules = parse_qs(urlsplit(url.get_secret_value()).query).get("ssl_cert_reqs", []) if url else []
        if any(not re.fullmatch("required|optional|none|CERT_(REQUIRED|OPTIONAL|NONE)", r) for r in rules):
            raise ValueError("ssl_cert_reqs must be `required`, or `none` to trust any certificate")
        return url

    @field_validator("webhook_hosts", mode="before")
    @classmethod
    def _split_on_commas(cls, hosts: str | tuple[str, ...]) -> tuple[str, ...]:
        return tuple(hosts.lower().replace(",", " ").split()) if isinstance(hosts, str) else hosts

    @field_validator("webhook_secret")
    @classmethod
    def _is_a_signing_secret(cls, secret: SecretStr | None) -> SecretStr | None:
        if (
            secret
            and len(base64.b64decode(secret.get_secret_value().removeprefix("whsec_"), validate=True)) < 24
        ):
            raise ValueError("it must be at least 24 random bytes in base64: `openssl rand -base64 32`")
        return secret

    @model_validator(mode="after")
    def _parts_fit_together(self) -> Self:
        if self.broker_url and not self.database_url:
            raise ValueError(
                "SPREADLENS_BROKER_URL needs SPREADLENS_DATABASE_URL, so that workers share jobs"
            )
        if self.broker_url and not self.broker_url.get_secret_value().startswith(("redis://", "rediss://")):
            raise ValueError("SPREADLENS_BROKER_URL must start with redis:// or rediss://")
        if self.webhook_hosts and not self.webhook_secret:
            raise ValueError("SPREADLENS_WEBHOOK_HOSTS needs SPREADLENS_WEBHOOK_SECRET, to sign the calls")
        return self

    def check_webhook(self, url: str, field: str = "webhook") -> None:
        """Refuse a webhook unless the operator has listed its host, or its host and port."""
        import httpx  # the parser that makes the call, so that the two cannot read a URL differently

        try:
            target = httpx.URL(url)
            host, port = target.host, target.port or {"http": 80, "https": 443}[target.scheme]
        except (httpx.InvalidURL, KeyError, ValueError):
            raise InputError("The webhook is not a valid http or https URL.", field=field) from None
        if target.userinfo:
            raise InputError("A webhook URL may not hold a password: check its signature.", field=field)
        if not {host, f"{host}:{port}"} & set(self.webhook_hosts):
            message = (
                f"Webhooks may not go to {host!r}. The operator lists hosts in SPREADLENS_WEBHOOK_HOSTS."
            )
            raise InputError(message, field=field)
