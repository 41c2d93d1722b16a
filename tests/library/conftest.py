import pytest

from scorerisk.library.client import Client
from tests.support.processes import KEY


@pytest.fixture(scope="session")
def client(api):
    with Client(str(api.base_url), KEY, trust_env=False) as connected:
        yield connected
