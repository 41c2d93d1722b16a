"""Damaged PMML gives a clear refusal or a sound model, and quickly.

For a long run: pytest tests/fuzz/test_pmml.py --hypothesis-profile long
"""

import copy
import math
import time
from contextlib import suppress
from xml.etree import ElementTree

from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from scorerisk.checks.scores import score_applications
from scorerisk.errors import InputError
from scorerisk.formats.models.import_options import ImportOptions
from scorerisk.formats.models.pmml import functions, vocabulary
from scorerisk.formats.models.pmml.reading import read_pmml
from scorerisk.formats.models.specs import SPECS
from tests.formats.models.pmml.test_reading import REFUSED, UNDERSTOOD, VERIFIED
from tests.support.pmml import RandomModel

SAMPLES = [
    VERIFIED,
    *(text for text, _ in UNDERSTOOD.values()),
    *(text for text in REFUSED.values() if len(text) < 10_000),
]
NUMBERS = ["0", "-0", "1", "-1", "2", "0.5", "1e99", "-1e99", "1e-99", "5e-324", "1e308", "1e400"]
WORDS = ["", " ", "NaN", "INF", "-INF", "true", "x", "a", "d0", "y", "raw", "é", '"', "9" * 400]


def mutated(text, random):
    root = ElementTree.fromstring(text.replace(' xmlns="http://www.dmg.org/PMML-4_4"', ""))
    for _ in range(random.choice([1, 1, 2, 3, 6])):
        parent = random.choice([each for each in root.iter() if len(each)] or [root])
        element, other = random.choice([*parent] or [root]), random.choice([*root.iter()])
        known = vocabulary._KNOWN.get(element.tag, vocabulary._KNOWN["Apply"]).attributes
        name = random.choice([*known, *element.attrib] or ["name"])
        match random.randrange(12):
            case 0 if element is not root:
                parent.remove(element)
            case 1:
                parent.append(copy.deepcopy(random.choice([element, other])))
            case 2:
                element.attrib.pop(name, None)
            case 3:
                element.tag = random.choice([*vocabulary._KNOWN, other.tag])
            case 4:
                element.text = random.choice(NUMBERS + WORDS)
            case 5 | 6 if element.tag in ("Apply", "FieldRef", "Constant"):
                inner = [copy.deepcopy(element) for _ in range(random.choice([1, 2]))]
                element.clear()
                element.tag, element[:] = "Apply", inner
                element.set("function", random.choice(sorted(functions.BUILT_IN)))
                if len(inner) == 1 and random.random() < 0.6:
                    element.insert(random.randrange(2), constant := ElementTree.Element("Constant"))
                    constant.text = random.choice(NUMBERS)
            case 7:
                element.set(name, random.choice([*other.attrib.values(), *WORDS]))
            case _:
                element.set(name, random.choice(known.get(name) or NUMBERS))
    content = ElementTree.tostring(root)
    if random.random() < 0.03:
        at = random.randrange(len(content))
        content = content[:at] + random.randbytes(2) + content[at + random.randrange(9) :]
    return content


def read_or_refused(random):
    drawn = RandomModel(random.randrange(10**6), wide=True)
    content = mutated(drawn.text if random.random() < 0.5 else random.choice(SAMPLES), random)
    options = ImportOptions(default_class=random.choice([None, "1", "0"]))
    started = time.thread_time()
    try:
        spec = read_pmml(content, options, [])
    except (InputError, ValidationError):  # the import words the second as `invalid_model`
        return
    finally:
        assert time.thread_time() - started < 5
    assert SPECS.validate_json(spec.model_dump_json()) == spec
    for application in drawn.applications[:3]:
        with suppress(InputError):
            (score,) = score_applications(spec.to_model(), [application | {"x": 1}])
            assert 0 <= score.pd <= 1
            assert math.isfinite(score.score)


@given(st.randoms(use_true_random=True))
def test_damaged_documents(random):
    for _ in range(12):
        read_or_refused(random)
