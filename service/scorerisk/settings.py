"""Settings, from `SCORERISK_*` environment variables."""

import os
import re
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal

from platformdirs import user_data_path
from pydantic import (
    DirectoryPath,
    Field,
    FilePath,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    field_validator,
)
from pydantic_settings import BaseSettings, SettingsConfigDict

_PREFIX = "SCORERISK_"
_SHORTEST_KEY = 12
_READ_ELSEWHERE = re.compile(r"KEY|(ADMIN_KEY|DATABASE_URL)_FILE|TEST_.*|(.*_)?(SERVICE_.*|PORT.*)")
"""The last are what Kubernetes adds for a service that has our name."""

PATH_PREFIX = re.compile(r"(/[\w~-][\w.~-]*)*", re.ASCII)

Days = Annotated[float, Field(gt=0, le=36_500)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix=_PREFIX, env_ignore_empty=True, hide_input_in_errors=True, frozen=True
    )

    database_url: SecretStr | None = None
    admin_key: SecretStr | None = None
    data_dir: Path = Field(default_factory=lambda: user_data_path("scorerisk"))
    database_folder: DirectoryPath | None = None
    disk_reserve_bytes: NonNegativeInt | None = None
    max_database_bytes: PositiveInt | None = None
    threads: PositiveInt | None = None
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    stall_seconds: Annotated[PositiveFloat, Field(ge=1)] = 20
    max_attempts: PositiveInt = 3
    max_upload_bytes: PositiveInt = 8 << 30
    max_unpacked_bytes: PositiveInt = 32 << 30
    max_reader_bytes: PositiveInt | None = None
    max_rows: PositiveInt = 200_000_000
    max_columns: PositiveInt = 5_000
    max_model_bytes: PositiveInt = 64 << 20
    max_model_seconds: PositiveFloat = 120
    max_json_bytes: PositiveInt = 32 << 20
    max_json_depth: Annotated[int, Field(ge=8, le=200)] = 32
    max_json_members: PositiveInt = 100_000
    max_check_bytes: PositiveInt = 1 << 20
    max_batch: PositiveInt = 100_000
    max_batch_values: PositiveInt = 20_000_000
    max_page_bytes: PositiveInt = 16 << 20
    max_list_seconds: Annotated[float, Field(ge=0.001, le=86_400)] = 10
    max_work: PositiveFloat = 1e13
    max_job_seconds: PositiveFloat = 6 * 3_600
    max_job_bytes: PositiveInt | None = None
    max_queued_jobs: PositiveInt = 1_000
    rate_limit: Annotated[float, Field(gt=0, le=1e9)] = 1_000
    keep_checks_days: Days | None = None
    keep_jobs_days: Days | None = None
    keep_portfolios_days: Days | None = None
    path_prefix: str = ""
    tls_certificate: FilePath | None = None
    tls_key: FilePath | None = None
    oidc_key_set: str | None = None
    oidc_refresh_seconds: Annotated[float, Field(ge=1, le=86_400)] = 300
    oidc_issuer: str | None = None
    oidc_audience: str | None = None
    oidc_scope_claim: str | None = None
    oidc_scope_prefix: str = Field(
        default_factory=lambda: os.environ.get(f"{_PREFIX}OIDC_SCOPE_PREFIX", "scorerisk:")
    )
    """The one setting for which an empty value means something."""

    @property
    def admin_key_file(self) -> Path:
        return self.data_dir.expanduser().absolute() / "admin.key"

    @field_validator("path_prefix")
    @classmethod
    def _is_a_path(cls, prefix: str) -> str:
        if not PATH_PREFIX.fullmatch(prefix.rstrip("/")):
            raise ValueError("must be a path such as /risk, of letters, digits and . _ ~ -")
        return prefix.rstrip("/")

    @field_validator("oidc_key_set", mode="before")
    @classmethod
    def _is_a_file_or_a_safe_address(cls, given: Any) -> str | None:
        is_safe = re.match(
            r"https://|http://(localhost|127\.0\.0\.1|\[::1\])(:\d+)?(/|$)", str(given)
        )
        if given is not None and not is_safe and not Path(given).is_file():
            raise ValueError("must be a file, or an address that starts with https://")
        return None if given is None else str(given)

    def cautions(self) -> list[str]:
        """What works, but is probably not what was meant."""
        found, known = [], [name.upper() for name in Settings.model_fields]
        for variable in os.environ:
            name = variable.upper().removeprefix(_PREFIX)
            if (
                name != variable.upper()
                and name not in known
                and not _READ_ELSEWHERE.fullmatch(name)
            ):
                hint = "".join(
                    f" Did you mean {_PREFIX}{it}?" for it in get_close_matches(name, known, 1)
                )
                found.append(f"{variable} is no setting, and has no effect.{hint}")
        key = self.admin_key.get_secret_value().strip() if self.admin_key else None
        if key is not None and (len(key) < _SHORTEST_KEY or len(set(key)) < 5):
            found.append(
                f"{_PREFIX}ADMIN_KEY is easy to guess. Take one from `openssl rand -hex 24`."
            )
        if self.oidc_key_set and not self.oidc_scope_prefix:
            found.append(f"{_PREFIX}OIDC_SCOPE_PREFIX is empty, so a token's `admin` grants admin.")
        if self.disk_reserve_bytes is not None and self.database_url and not self.database_folder:
            found.append(f"No disk reserve is kept without {_PREFIX}DATABASE_FOLDER.")
        if (self.oidc_issuer or self.oidc_audience) and not self.oidc_key_set:
            found.append(f"No token is accepted without {_PREFIX}OIDC_KEY_SET.")
        return found

    @field_validator("database_url")
    @classmethod
    def _is_postgres(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not url.get_secret_value().startswith(("postgresql://", "postgres://")):
            raise ValueError("must start with postgresql://")
        return url
