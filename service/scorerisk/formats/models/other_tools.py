"""Model files that the service cannot read, told apart so that the refusal can name a way in."""

import bz2
import io
import lzma
import re
import zipfile
import zlib
from contextlib import suppress

from scorerisk.errors import InputError
from scorerisk.text.messages import Message

_H2O = Message("Convert it to ONNX with onnxmltools (``convert_h2o``), and import that.")
_XGBOOST = (
    "an XGBoost model as a dump or in the old binary form",
    Message('Save it with `save_model("model.json")`.'),
)
_LIGHTGBM = "a LightGBM model as a dump", Message('Save it with `save_model("model.txt")`.')
_CATBOOST = (
    "a CatBoost model",
    Message('Save it with `save_model(..., format="onnx")`, and import that.'),
)
_KERAS = "a Keras or HDF5 model", "Convert it to ONNX with tf2onnx, and import that."
_PICKLE = (
    "a pickle or joblib file, which is never loaded",
    "Export the model as ONNX, with skl2onnx for scikit-learn, or as PMML.",
)
_R = (
    "an R object",
    Message("Export a glm as PMML with r2pmml, or a scorecard's points with ``write.csv``."),
)

_BY_START = (
    (rb"\x80|ccopy_reg\n|ZF0x|\x04\x22\x4d\x18", _PICKLE),
    (rb"binf|CONFIG-offset|booster\[0\]:", _XGBOOST),
    (rb"CBM1", _CATBOOST),
    (rb"\x89HDF", _KERAS),
    (rb"RD[XAB][23]\n|[XB]\n\0\0\0[\2\3]|A\n[23]\n\d+\n", _R),
)
_BY_KEY = (
    (rb'"(gradient_booster|learner_model_param|nodeid)\\?"\s*:', _XGBOOST),
    (rb'"tree_info"\s*:', _LIGHTGBM),
    (rb'"(oblivious_trees|features_info)"\s*:', _CATBOOST),
    (rb'"keras_version"\s*:|"module"\s*:\s*"keras', _KERAS),
)
_BY_MEMBER = {
    "model.weights.h5": _KERAS,
    "saved_model.pb": _KERAS,
    "data.pkl": (
        "a PyTorch model",
        Message("Export it with ``torch.onnx.export``, and import that."),
    ),
    "schema.json": ("a skops file", _PICKLE[1]),
    "model.ini": ("an H2O MOJO", _H2O),
}


def refuse_other_tools(content: bytes) -> None:
    start = _unpacked_start(content)
    is_json = start.lstrip(b"\xef\xbb\xbf \t\r\n").startswith((b"{", b"["))
    found = [kind for sign, kind in _BY_START if re.match(sign, start)]
    found += [kind for key, kind in _BY_KEY if is_json and re.search(key, start)]
    found += [_BY_MEMBER[name] for name in _members(content) if name in _BY_MEMBER]
    if found:
        what, remedy = found[0]
        detail = Message("The file is {what}. {remedy}", what=what, remedy=remedy)
        raise InputError("unsupported_model", detail)


def _unpacked_start(content: bytes) -> bytes:
    """R and joblib compress what they save."""
    packed, most = content[: 1 << 20], 1 << 20
    with suppress(zlib.error, OSError, lzma.LZMAError, EOFError):
        if content.startswith((b"\x1f\x8b", b"x\x01", b"x\x5e", b"x\x9c", b"x\xda")):
            return zlib.decompressobj(32 + zlib.MAX_WBITS).decompress(packed, most)
        if content.startswith(b"BZh"):
            return bz2.BZ2Decompressor().decompress(packed, most)
        if content.startswith((b"\xfd7zXZ", b"\x5d\0\0")):
            return lzma.LZMADecompressor(memlimit=1 << 27).decompress(packed, most)
    return content


def _members(content: bytes) -> list[str]:
    if content.startswith(b"PK\x03\x04"):
        damage = zipfile.BadZipFile, ValueError, NotImplementedError
        with suppress(*damage), zipfile.ZipFile(io.BytesIO(content)) as archive:
            return [name.rpartition("/")[2] for name in archive.namelist()]
    return []
