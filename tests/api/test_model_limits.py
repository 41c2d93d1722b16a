"""Model files are read and run under a cap on memory and time."""

import base64
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from onnx.helper import make_node
from scipy.special import expit

from scorerisk.checks.model_import import import_model
from scorerisk.formats.models.import_options import ImportOptions
from scorerisk.formats.tables.options import Limits
from tests.support import heavy
from tests.support.checks import refused
from tests.support.processes import problem


def peak_memory(processes):
    """Of the largest, since it started."""
    lines = [
        line
        for process in processes
        for line in Path(f"/proc/{process.pid}/status").read_text().splitlines()
    ]
    return max(int(line.split()[1]) << 10 for line in lines if line.startswith("VmHWM"))


def test_hostile_files_are_refused_and_leave_the_api_small(api, service):
    lanes = service.lanes()
    before = peak_memory(lanes)
    causes = ["MiB of memory", "seconds", "XML elements", "lists", "lists", "JSON values"]
    for (name, content), cause in zip(heavy.hostile_models().items(), causes, strict=True):
        code = "model_too_costly" if name.startswith("ONNX") else "read_too_large"
        problem(api.post("/v1/models/import", content=content), 413, code, cause)
    assert peak_memory(lanes) < before + (200 << 20)


def test_a_spec_is_no_way_round_the_cap(api):
    content = heavy.onnx_logit_with(
        [make_node("ConstantOfShape", ["shape"], ["extra"])], {"shape": [750_000_000]}
    )
    graph = base64.b64encode(content).decode()
    spec = {"type": "onnx", "graph": graph, "inputs": ["x"], "default_class": "1"}
    problem(api.post("/v1/models", json=spec), 413, "model_too_costly")


def test_a_graph_that_swells_for_some_applicants_fails_only_for_them(api):
    nodes = [
        make_node("ReduceMax", ["x"], ["largest"], axes=[0], keepdims=0),
        make_node("Sub", ["largest", "from"], ["over"]),
        make_node("Relu", ["over"], ["count"]),
        make_node("Cast", ["count"], ["shape"], to=7),
        make_node("ConstantOfShape", ["shape"], ["extra"]),
    ]
    content = heavy.onnx_logit_with(nodes, {"from": np.float32(1e7)})
    route = f"/v1/models/{api.created('/v1/models/import', content=content)['id']}/score"
    problem(api.post(route, json={"applications": [{"x": 8e8}]}), 413, "model_too_costly")
    (score,) = api.created(route, 200, json={"applications": [{"x": 0.5}]})["items"]
    assert score["pd"] == pytest.approx(expit(0.5))


@pytest.mark.parametrize(
    ("limits", "setting"),
    [(Limits(memory_bytes=400 << 20), "MAX_READER_BYTES"), (Limits(seconds=0.1), "MODEL_SECONDS")],
)
def test_what_no_count_catches_meets_the_cap(tmp_path, limits, setting):
    (path := tmp_path / "model").write_bytes(b'{"learner": [%s0.5]}' % (b"0.5," * 11_000_000))
    with refused("read_too_large", setting):
        import_model(path, ImportOptions(), limits=limits)


def test_millions_of_empty_test_cases_are_refused(api):
    spec = b'{"type": "logit", "intercept": 0, "coefficients": {"x": 1}}'
    files = {"file": spec, "tests": b"[%s{}]" % (b"{}," * 5_000_000)}
    problem(api.post("/v1/models/import", files=files), 413, "read_too_large")
    files["tests"] = b'[{"application": {"x": [%s0]}, "pd": 0.1}]' % (b"0," * 5_000_000)
    problem(api.post("/v1/models/import", files=files), 413, "body_too_large")


FORKED = """
import multiprocessing, sys, threading, scorerisk
model = scorerisk.model(sys.argv[1])
def pd(x):
    return scorerisk.check(model, {"x": x}, radii={"x": 0.1}).pd
pd(0)
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(*pool.map(pd, [1, 2]), pd(3))
threading.Timer(0.5, lambda: print(pd(4))).start()  # it runs after the main thread has ended
"""


def test_an_onnx_model_still_runs_after_a_fork_and_in_a_last_thread(tmp_path):
    content = heavy.onnx_logit_with(
        [make_node("Neg", ["zero"], ["extra"])], {"zero": np.float32(0)}
    )
    (path := tmp_path / "model.onnx").write_bytes(content)
    output = subprocess.check_output([sys.executable, "-c", FORKED, path], timeout=100)
    assert list(map(float, output.split())) == pytest.approx(expit([1, 2, 3, 4]))
