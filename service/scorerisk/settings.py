"""Settings, from `SCORERISK_*` environment variables."""

from pathlib import Path
from typing import Annotated, Literal

from platformdirs import user_data_path
from pydantic import Field, PositiveFloat, PositiveInt, SecretStr, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict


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
    max_rows: PositiveInt = 200_000_000
    max_columns: PositiveInt = 5_000
    max_model_bytes: PositiveInt = 64 << 20
    max_json_bytes: PositiveInt = 32 << 20
    max_json_depth: Annotated[int, Field(ge=8, le=200)] = 32
    max_batch: PositiveInt = 100_000
    max_work: PositiveFloat = 1e13

    @property
    def admin_key_file(self) -> Path:
        return self.data_dir.expanduser().absolute() / "admin.key"

    @field_validator("database_url")
    @classmethod
    def _is_postgres(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not url.get_secret_value().startswith(("postgresql://", "postgres://")):
            raise ValueError("must start with postgresql://")
        return url
