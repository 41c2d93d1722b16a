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
        env_prefix=_PREFIX,
        env_ignore_empty=True,
        hide_input_in_errors=True,
        frozen=True,
        use_attribute_docstrings=True,
    )

    database_url: SecretStr | None = None
    """A `postgresql://` URL, with any of libpq's parameters. Without it, an embedded Postgres runs
    in the data directory."""
    admin_key: SecretStr | None = None
    """The administrator's key. Without it, the first start writes one to `admin.key` in the data
    directory."""
    data_dir: Path = Field(default_factory=lambda: user_data_path("scorerisk"))
    """Where embedded Postgres and a generated admin key are kept. By default
    `~/.local/share/scorerisk` on Linux. The flag `--data-dir` sets it too."""
    database_folder: DirectoryPath | None = None
    """A folder on the disk of your own Postgres, so that a reserve can be kept on that disk."""
    disk_reserve_bytes: NonNegativeInt | None = None
    """Bulk writes stop when the database's disk has only this much left. By default 1 GiB, or a
    tenth of a smaller disk."""
    max_database_bytes: PositiveInt | None = None
    """Bulk writes stop when the database has reached this size."""
    threads: PositiveInt | None = None
    """How many threads each job uses. By default all cores, within a container's CPU quota."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    """The lowest level that is logged. Logs go to standard error, as JSON unless it is a
    terminal."""
    stall_seconds: Annotated[PositiveFloat, Field(ge=1)] = 20
    """A worker that is silent for this long loses its jobs to another."""
    max_attempts: PositiveInt = 3
    """How often a job's process may die before the job fails."""
    max_upload_bytes: PositiveInt = 8 << 30
    """The size of a file as it is sent."""
    max_unpacked_bytes: PositiveInt = 32 << 30
    """The size of a gzip, a zip or a workbook once it is unpacked."""
    max_reader_bytes: PositiveInt | None = None
    """The memory that all files being read may take together. By default it follows from their
    size."""
    max_rows: PositiveInt = 200_000_000
    """The rows of a portfolio. A file may have as many blank or skipped lines besides."""
    max_columns: PositiveInt = 5_000
    """The columns of a portfolio."""
    max_model_bytes: PositiveInt = 64 << 20
    """The size of a model file with its test cases."""
    max_model_seconds: PositiveFloat = 120
    """The time to read a model file."""
    max_json_bytes: PositiveInt = 32 << 20
    """The size of a request's body, unless it is a file or a check."""
    max_json_depth: Annotated[int, Field(ge=8, le=200)] = 32
    """How deeply the JSON of a body may be nested."""
    max_json_members: PositiveInt = 100_000
    """The fields of one object in a body, such as a variable's levels."""
    max_check_bytes: PositiveInt = 1 << 20
    """The size of a check's body."""
    max_batch: PositiveInt = 100_000
    """The applications in one call of `score`, and the rows of a proof's sample."""
    max_batch_values: PositiveInt = 20_000_000
    """The values of all the applications in one call of `score`."""
    max_page_bytes: PositiveInt = 16 << 20
    """The size of a page of a list or of rows. A page that reaches it ends early, and `next` leads
    on."""
    max_list_seconds: Annotated[float, Field(ge=0.001, le=86_400)] = 10
    """The database's time for one page of a list."""
    max_work: PositiveFloat = 1e13
    """A job's size, such as accounts times periods times simulations."""
    max_job_seconds: PositiveFloat = 6 * 3_600
    """A job, or one shard of it, is killed and fails after this long. It also bounds the time to
    read an upload."""
    max_job_bytes: PositiveInt | None = None
    """A job is killed and fails if its process takes more memory, which is sampled five times a
    second. By default there is no limit."""
    max_queued_jobs: PositiveInt = 1_000
    """With this many jobs waiting, a submission gets 429. Submissions at the same instant can
    overshoot it."""
    rate_limit: Annotated[float, Field(gt=0, le=1e9)] = 1_000
    """Requests a second for each caller, on each API process."""
    keep_checks_days: Days | None = None
    """Workers remove older checks. By default all are kept."""
    keep_jobs_days: Days | None = None
    """Workers remove older jobs. By default all are kept."""
    keep_portfolios_days: Days | None = None
    """Workers remove older portfolios. By default all are kept."""
    path_prefix: str = ""
    """The path under which a proxy offers the service, such as `/risk`."""
    tls_certificate: FilePath | None = None
    """A PEM file with the certificate. With it and its key, the API speaks only HTTPS."""
    tls_key: FilePath | None = None
    """A PEM file with that certificate's key."""
    oidc_key_set: str | None = None
    """The identity provider's public keys: its JWKS address, which starts with `https://`, or a
    JWKS file. Neither needs a restart when the keys change."""
    oidc_refresh_seconds: Annotated[float, Field(ge=1, le=86_400)] = 300
    """How long keys from an address count as fresh. A token with an unknown key has them fetched at
    once."""
    oidc_issuer: str | None = None
    """What a token's `iss` must be."""
    oidc_audience: str | None = None
    """What a token's `aud` must be."""
    oidc_scope_claim: str | None = None
    """The claims that hold the scopes, such as `groups` or `realm_access.roles,scope`. It is needed
    only if they are not the usual ones."""
    oidc_scope_prefix: str = Field(
        default_factory=lambda: os.environ.get(f"{_PREFIX}OIDC_SCOPE_PREFIX", "scorerisk:")
    )
    """What stands before a scope in a token. By default `scorerisk:`, so that `scorerisk:read`
    grants `read`. It is the one setting for which an empty value means something."""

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
            found.append(f"{_PREFIX}OIDC_SCOPE_PREFIX is empty, so a token's 'admin' grants admin.")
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
