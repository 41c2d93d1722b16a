import shutil

import pytest


@pytest.fixture(scope="module")
def evaluator():
    if not shutil.which("java"):
        pytest.skip("pypmml needs Java")
    import pypmml

    yield pypmml.Model.fromString
    pypmml.Model.close()
