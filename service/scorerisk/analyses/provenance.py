"""What a job records of the software that ran it."""

import platform
from functools import cache
from importlib.metadata import version


@cache
def versions() -> dict[str, str]:
    packages = {name: version(name) for name in ("scorerisk", "numpy", "scipy", "numba", "pyarrow")}
    return packages | {"python": platform.python_version()}
