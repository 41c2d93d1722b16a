"""300 trees of depth 5 on 20 variables: PDs and reasons against XGBoost, the check against ONNX."""

import base64
import random
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np
import pandas as pd
import xgboost
from onnx import TensorProto, helper
from scipy.special import expit

import scorerisk
from benchmarks.support.hosting import running_service
from benchmarks.support.load import latencies
from benchmarks.support.scorecards import CARD, POLICY, random_application
from benchmarks.support.timing import heading, race, verdict
from scorerisk.checks.check import check_application
from scorerisk.checks.policy import Policy, apply_policy
from scorerisk.formats.models.onnx.spec import OnnxSpec
from scorerisk.quant.compute import using_threads

NAMES = [f"x{at}" for at in range(20)]


def applicants(rows, seed):
    source = np.random.default_rng(seed)
    x = source.standard_normal((20, rows))
    risk = (
        -2.5 + 0.8 / np.sqrt(np.arange(1, 21)) @ np.tanh(x) + 0.5 * x[0] * x[1] + 0.4 * (x[2] > 1)
    )
    return pd.DataFrame(x.T, columns=NAMES), source.random(rows) < expit(risk)


def as_onnx(forest):
    """The same trees as the operator that XGBoost's converter writes."""
    nodes = forest.nodes
    tree = np.repeat(np.arange(len(nodes.first) - 1), np.diff(nodes.first))
    own, is_leaf = np.arange(len(tree)) - nodes.first[tree], nodes.row < 0
    operator = helper.make_node(
        "TreeEnsembleClassifier",
        ["x"],
        ["label", "chances"],
        domain="ai.onnx.ml",
        nodes_treeids=tree.tolist(),
        nodes_nodeids=own.tolist(),
        nodes_featureids=np.maximum(nodes.row // 2, 0).tolist(),
        nodes_modes=np.where(is_leaf, "LEAF", "BRANCH_LEQ").tolist(),
        nodes_values=nodes.value.tolist(),
        nodes_truenodeids=np.where(is_leaf, 0, own + 1).tolist(),
        nodes_falsenodeids=np.where(is_leaf, 0, nodes.right - nodes.first[tree]).tolist(),
        class_treeids=tree[is_leaf].tolist(),
        class_nodeids=own[is_leaf].tolist(),
        class_ids=[0] * int(is_leaf.sum()),
        class_weights=nodes.value[is_leaf].tolist(),
        base_values=[forest.intercept],
        classlabels_int64s=[0, 1],
        post_transform="LOGISTIC",
    )
    tensor = helper.make_tensor_value_info
    outputs = [
        tensor("label", TensorProto.INT64, [None]),
        tensor("chances", TensorProto.FLOAT, [None, 2]),
    ]
    graph = helper.make_graph(
        [operator], "trees", [tensor("x", TensorProto.FLOAT, [None, 20])], outputs
    )
    sets = [helper.make_opsetid("", 17), helper.make_opsetid("ai.onnx.ml", 3)]
    content = helper.make_model(graph, opset_imports=sets, ir_version=9).SerializeToString()
    return OnnxSpec(
        type="onnx", graph=base64.b64encode(content).decode(), inputs=NAMES, default_class="1"
    )


def batches(booster, forest, threads):
    booster.set_param({"nthread": threads})
    frame = applicants(500_000, 1)[0]
    matrix, columns = (
        np.ascontiguousarray(frame, np.float32),
        {it: frame[it].to_numpy() for it in NAMES},
    )
    few = {name: each[:2_000] for name, each in columns.items()}
    tasks = {
        "PDs of 500,000 rows": (
            lambda: forest.pds(columns, len(frame)),
            lambda: booster.inplace_predict(matrix),
        ),
        "Reasons for 2,000 rows": (
            lambda: forest.contributions(few, 2_000, None).T,
            lambda: booster.predict(xgboost.DMatrix(frame[:2_000]), pred_contribs=True)[:, :-1],
        ),
    }
    for title, (ours, theirs) in tasks.items():
        heading(f"{title} on {threads} thread(s)")
        with using_threads(threads):
            ours()
            seconds, found = race({"scorerisk": ours, "XGBoost": theirs})
        verdict("time against XGBoost", np.divide(*seconds.values()), at_most=1)
        verdict("largest difference", np.abs(np.subtract(*found.values())).max(), at_most=1e-5)


def checks(spec, applications):
    for shape in ("box", "ellipsoid"):
        heading(f"Checks with all 20 variables moving in a {shape}, and a cutoff")
        policy = Policy(
            shape=shape,
            cutoff=0.1,
            radii={it: own.suggested_radius for it, own in spec.fitted_on.items()},
        )
        ours, theirs = (
            apply_policy(each, None, policy) for each in (spec, as_onnx(spec.to_model()))
        )
        check_application(ours, {}, applications[0])
        seconds, found = race(
            {
                f"{len(applications)} checks": lambda own=ours: [
                    check_application(own, {}, it) for it in applications
                ],
                "4 through ONNX": lambda own=theirs: [
                    check_application(own, {}, it) for it in applications[:4]
                ],
            },
            rounds=1,
        )
        mine, other = found.values()
        flips = [each.counterfactual.is_nearest for each in mine if each.counterfactual]
        print(
            f"  exact: {sum(it.pd_range_kind == 'exact' for it in mine)}; surely nearest: "
            f"{sum(flips)} of {len(flips)}"
        )
        speed = np.divide(*reversed(seconds.values())) * len(mine) / len(other)
        verdict("speed against ONNX", speed, at_least=10)
        gap = max(abs(a.outlier_share - b.outlier_share) for a, b in zip(mine, other, strict=False))
        verdict("largest difference in outlier_share", gap, at_most=0.005)


def beside_a_scorecard(model, applications):
    heading("A scorecard's checks over HTTP, beside a stream of those checks")
    source, done = random.Random(0), Event()
    bodies = [{"application": random_application(source)} for _ in range(400)]
    with running_service(0, rate_limit=1e6) as (api, *_), ThreadPoolExecutor(1) as pool:
        card, trees = (f"/v1/models/{api.register(each)}" for each in (CARD, model.document))
        api.put(f"{card}/stability-policy", json=POLICY).raise_for_status()

        def keep_checking():
            heavy = [{"application": each, "cutoff": 0.1} for each in applications]
            while not done.is_set():
                latencies(api.base_url.port, f"{trees}/check", heavy)

        def p99():
            return np.quantile(latencies(api.base_url.port, f"{card}/check", bodies * 3), 0.99)

        api.post(f"{trees}/check", json={"application": applications[0]}).raise_for_status()
        p99()
        idle, stream = p99(), pool.submit(keep_checking)
        busy = p99()
        done.set()
        stream.result()
    verdict(f"p99 against its idle {1000 * idle:.1f} ms", busy / idle, at_most=3)


def main():
    frame, bad = applicants(50_000, 0)
    estimator = xgboost.XGBClassifier(n_estimators=300, max_depth=5, learning_rate=0.05).fit(
        frame, bad
    )
    model = scorerisk.model(estimator, data=frame)
    for threads in (1, 2):
        batches(estimator.get_booster(), model.spec.to_model(), threads)
    applications = applicants(40, 2)[0].to_dict("records")
    checks(model.spec, applications)
    beside_a_scorecard(model, applications)


if __name__ == "__main__":
    main()
