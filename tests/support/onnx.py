"""Small ONNX models, as skl2onnx writes them."""

import numpy as np
from sklearn.linear_model import LogisticRegression

X = np.linspace(0, 3, 40, dtype=np.float32).reshape(-1, 1)
Y = (np.arange(40) * 7 % 40 < np.arange(40)) * 1


def exported(estimator, inputs, **options):
    from skl2onnx import convert_sklearn

    return convert_sklearn(estimator, initial_types=inputs, options=options).SerializeToString()


def on_numbers(estimator=None, rows=None, **options):
    """The fitted estimator, and its file."""
    from skl2onnx.common.data_types import FloatTensorType

    fitted = (LogisticRegression() if estimator is None else estimator).fit(X, Y)
    return fitted, exported(fitted, [("x", FloatTensorType([rows, 1]))], **options)
