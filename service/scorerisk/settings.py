"""Settings, from `SCORERISK_*` environment variables."""

from pathlib import Path
from typing import Annotated, Literal

from platformdirs import user_data_path
from pydantic import Field, FilePath, PositiveFloat, PositiveInt, SecretStr, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

Days = Annotated[float, Field(gt=0, le=36_500)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="SCORERISK_", env_ignore_empty=True, hide_input_in_errors=True, frozen=True
    )

    database_url: SecretStr | None = None
    admin_key: SecretStr | None = None
    data_dir: Path = Field(default_factory=lambda: user_data_path("scorerisk"))
    threads: PositiveInt | None = None
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    stall_seconds: Annotated[PositiveFloat, Field(ge=1)] = 20
    max_attempts: PositiveInt = 3
    max_upload_bytes: PositiveInt = 8 << 30
    max_unpacked_bytes: PositiveInt = 32 << 30
    max_reader_bytes: PositiveInt = 8 << 30
    max_rows: PositiveInt = 200_000_000
    max_columns: PositiveInt = 5_000
    max_model_bytes: PositiveInt = 64 << 20
    max_json_bytes: PositiveInt = 32 << 20
    max_json_depth: Annotated[int, Field(ge=8, le=200)] = 32
    max_batch: PositiveInt = 100_000
    max_work: PositiveFloat = 1e13
    max_job_seconds: PositiveFloat = 6 * 3_600
    max_job_bytes: PositiveInt | None = None
    max_queued_jobs: PositiveInt = 1_000
    rate_limit: Annotated[float, Field(gt=0, le=1e9)] = 1_000
    keep_checks_days: Days | None = None
    keep_jobs_days: Days | None = None
    keep_portfolios_days: Days | None = None
    tls_certificate: FilePath | None = None
    tls_key: FilePath | None = None
    oidc_key_set: FilePath | None = None
    oidc_issuer: str | None = None
    oidc_audience: str | None = None
    oidc_scope_claim: str = "scope"
    oidc_scope_prefix: str = "scorerisk:"

    @property
    def admin_key_file(self) -> Path:
        return self.data_dir.expanduser().absolute() / "admin.key"

    @field_validator("database_url")
    @classmethod
    def _is_postgres(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not url.get_secret_value().startswith(("postgresql://", "postgres://")):
            raise ValueError("must start with postgresql://")
        return url
