"""Every element, attribute and attribute value of PMML that the import knows.

What is listed here is either read, or cannot change a score. All else is refused by name.
"""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from scorerisk.errors import InputError, quoted
from scorerisk.text.messages import Message, joined

MODELS = ("Scorecard", "RegressionModel", "GeneralRegressionModel", "MiningModel")
OTHER_MODELS = {
    "AnomalyDetectionModel": "an anomaly detector",
    "AssociationModel": "association rules",
    "BaselineModel": "a baseline model",
    "BayesianNetworkModel": "a Bayesian network",
    "ClusteringModel": "a clustering",
    "GaussianProcessModel": "a Gaussian process",
    "NaiveBayesModel": "a naive Bayes classifier",
    "NearestNeighborModel": "a nearest-neighbour model",
    "NeuralNetwork": "a neural network",
    "RuleSetModel": "a set of rules",
    "SequenceModel": "a sequence model",
    "SupportVectorMachineModel": "a support vector machine",
    "TextModel": "a text model",
    "TimeSeriesModel": "a time series model",
    "TreeModel": "a decision tree",
}
TRUE = ("true", "1")

_DESCRIPTIONS = frozenset(
    {"Extension", "Header", "MiningBuildTask", "Taxonomy", "ModelStats", "ModelExplanation"}
    | {"Partition", "Decisions", "PCovMatrix"}
)
"""They describe the model or its data, and nothing in them is used to score."""

_CHECKED_ON_USE = frozenset({"DataField", "DerivedField", "DefineFunction", "OutputField"})
"""One that the score does not depend on may hold anything."""


@dataclass(frozen=True)
class _Entry:
    attributes: dict[str, list[str]]
    required: list[str]
    children: list[tuple[list[str], str]]


def _entry(attributes: str = "", children: str = "") -> _Entry:
    """`name!` is required and `name=a|b` lists values. A child may end in `?`, `*` or `+`."""
    pairs = [each.partition("=") for each in attributes.split()]
    return _Entry(
        {name.rstrip("!"): values.split("|") if values else [] for name, _, values in pairs},
        [name[:-1] for name, _, _ in pairs if name.endswith("!")],
        [(each.rstrip("?*+").split("|"), each[-1]) for each in children.split()],
    )


_FLAG = "true|false|1|0"
_OPTYPE = "optype=categorical|ordinal|continuous"
_DATA_TYPE = "dataType=string|integer|float|double|boolean"
_FIELD = f"name! displayName {_OPTYPE} {_DATA_TYPE}"
_OUTLIERS = "outliers=asIs|asMissingValues|asExtremeValues"
_EXPRESSION = "Constant|FieldRef|NormContinuous|NormDiscrete|Discretize|MapValues|Apply"
_PREDICATE = "SimplePredicate|CompoundPredicate|SimpleSetPredicate|True|False"
_MODEL = (
    f"modelName algorithmName functionName=classification|regression isScorable={_FLAG} "
    "x-mathContext=double|float"
)
_MODEL_PARTS = "MiningSchema Output? Targets? LocalTransformations? ModelVerification?"
_ON_MISSING = "returnMissing|skipSegment|continue"

_KNOWN = {
    "PMML": _entry(
        "version x-baseVersion",
        f"DataDictionary TransformationDictionary? TreeModel|{'|'.join(MODELS)}",
    ),
    "DataDictionary": _entry("numberOfFields", "DataField*"),
    "DataField": _entry(f"{_FIELD} taxonomy isCyclic", "Interval* Value*"),
    "Value": _entry("value! displayValue property=valid|invalid|missing"),
    "Interval": _entry(
        "closure!=openOpen|openClosed|closedOpen|closedClosed leftMargin rightMargin"
    ),
    "MiningSchema": _entry("", "MiningField*"),
    "MiningField": _entry(
        f"name! {_OPTYPE} importance {_OUTLIERS} lowValue highValue missingValueReplacement "
        "usageType=active|predicted|target|supplementary|frequencyWeight|analysisWeight "
        "missingValueTreatment=asIs|asMean|asMode|asMedian|asValue|returnInvalid "
        "invalidValueTreatment=returnInvalid|asIs|asMissing|asValue invalidValueReplacement"
    ),
    "TransformationDictionary": _entry("", "DefineFunction* DerivedField*"),
    "LocalTransformations": _entry("", "DerivedField*"),
    "DerivedField": _entry(_FIELD, f"{_EXPRESSION} Value*"),
    "DefineFunction": _entry(_FIELD, f"ParameterField* {_EXPRESSION}"),
    "ParameterField": _entry(_FIELD),
    "Constant": _entry(f"{_DATA_TYPE} missing={_FLAG}"),
    "FieldRef": _entry("field! mapMissingTo"),
    "NormContinuous": _entry(f"field! mapMissingTo {_OUTLIERS}", "LinearNorm+"),
    "LinearNorm": _entry("orig! norm!"),
    "NormDiscrete": _entry("field! value! mapMissingTo method=indicator"),
    "Discretize": _entry(f"field! mapMissingTo defaultValue {_DATA_TYPE}", "DiscretizeBin*"),
    "DiscretizeBin": _entry("binValue!", "Interval"),
    "MapValues": _entry(
        f"outputColumn! mapMissingTo defaultValue {_DATA_TYPE}", "FieldColumnPair+ InlineTable"
    ),
    "FieldColumnPair": _entry("field! column!"),
    "InlineTable": _entry("", "row*"),
    "Apply": _entry(
        "function! mapMissingTo defaultValue invalidValueTreatment=returnInvalid|asIs|asMissing",
        f"{_EXPRESSION}*",
    ),
    "SimplePredicate": _entry(
        "field! value operator!=equal|notEqual|lessThan|lessOrEqual|greaterThan|greaterOrEqual"
        "|isMissing|isNotMissing"
    ),
    "CompoundPredicate": _entry("booleanOperator!=and|or|xor|surrogate", f"{_PREDICATE}+"),
    "SimpleSetPredicate": _entry("field! booleanOperator!=isIn|isNotIn", "Array"),
    "True": _entry(),
    "False": _entry(),
    "Array": _entry("n type=int|real|string"),
    "Output": _entry("", "OutputField*"),
    "OutputField": _entry(
        f"{_FIELD} targetField value isFinalResult={_FLAG} rank=1 isMultiValued=0|false "
        "feature=predictedValue|probability|transformedValue|decision "
        "ruleFeature algorithm rankBasis rankOrder=descending",
        f"{_EXPRESSION}? Value*",
    ),
    "Targets": _entry("", "Target?"),
    "Target": _entry(
        f"field {_OPTYPE} rescaleConstant rescaleFactor min max castInteger=round|ceiling|floor",
        "TargetValue*",
    ),
    "TargetValue": _entry("value displayValue priorProbability defaultValue"),
    "ModelVerification": _entry("recordCount fieldCount", "VerificationFields InlineTable"),
    "VerificationFields": _entry("", "VerificationField*"),
    "VerificationField": _entry("field! column precision zeroThreshold"),
    "Scorecard": _entry(
        f"{_MODEL} initialScore useReasonCodes={_FLAG} baselineScore baselineMethod "
        "reasonCodeAlgorithm=pointsAbove|pointsBelow",
        f"{_MODEL_PARTS} Characteristics",
    ),
    "Characteristics": _entry("", "Characteristic*"),
    "Characteristic": _entry("name reasonCode baselineScore", "Attribute+"),
    "Attribute": _entry("reasonCode partialScore", f"{_PREDICATE} ComplexPartialScore?"),
    "ComplexPartialScore": _entry("", _EXPRESSION),
    "RegressionModel": _entry(
        f"{_MODEL} targetFieldName normalizationMethod=none|logit|probit|softmax|exp "
        "modelType=linearRegression|stepwisePolynomialRegression|logisticRegression",
        f"{_MODEL_PARTS} RegressionTable+",
    ),
    "RegressionTable": _entry(
        "intercept targetCategory", "NumericPredictor* CategoricalPredictor* PredictorTerm*"
    ),
    "NumericPredictor": _entry("name! exponent coefficient!"),
    "CategoricalPredictor": _entry("name! value! coefficient!"),
    "PredictorTerm": _entry("name coefficient!", "FieldRef+"),
    "GeneralRegressionModel": _entry(
        f"{_MODEL} targetVariableName targetReferenceCategory offsetVariable offsetValue "
        "modelType!=regression|generalLinear|multinomialLogistic|generalizedLinear "
        "linkFunction=logit|probit|identity trialsValue=1 "
        "linkParameter distribution distParameter modelDF",
        f"{_MODEL_PARTS} ParameterList? FactorList? CovariateList? PPMatrix? ParamMatrix",
    ),
    "ParameterList": _entry("", "Parameter*"),
    "Parameter": _entry("name! label referencePoint=0|0.0"),
    "FactorList": _entry("", "Predictor*"),
    "CovariateList": _entry("", "Predictor*"),
    "Predictor": _entry("name! contrastMatrixType", "Categories? Matrix?"),
    "Categories": _entry("", "Category+"),
    "Category": _entry("value!"),
    "Matrix": _entry("kind=any nbRows nbCols", "Array+"),
    "PPMatrix": _entry("", "PPCell*"),
    "PPCell": _entry("value! predictorName! parameterName! targetCategory"),
    "ParamMatrix": _entry("", "PCell*"),
    "PCell": _entry("parameterName! beta! targetCategory df"),
    "MiningModel": _entry(_MODEL, f"{_MODEL_PARTS} Segmentation"),
    "Segmentation": _entry(
        "multipleModelMethod!=modelChain|selectFirst|average|weightedAverage|sum|weightedSum "
        f"missingPredictionTreatment={_ON_MISSING} x-missingPredictionTreatment={_ON_MISSING} "
        "missingThreshold",
        "Segment+",
    ),
    "Segment": _entry("id weight", f"{_PREDICATE} TreeModel|{'|'.join(MODELS)}"),
    "TreeModel": _entry(
        f"{_MODEL} splitCharacteristic missingValuePenalty "
        "missingValueStrategy=none|defaultChild|lastPrediction|nullPrediction "
        "noTrueChildStrategy=returnNullPrediction|returnLastPrediction",
        f"{_MODEL_PARTS} Node",
    ),
    "Node": _entry("id score recordCount defaultChild", f"{_PREDICATE} ScoreDistribution* Node*"),
    "ScoreDistribution": _entry("value! recordCount confidence probability"),
}
_DMG = re.compile(r"^\{https?://(?:www\.)?dmg\.org/PMML-(\d)[\d_]*\}")
_ABOUT_THE_XML = ("{http://www.w3.org/2001/XMLSchema-instance}", "{http://www.w3.org/XML/")


def unsupported(what: str, remedy: str = "") -> InputError:
    detail = Message("The PMML has {what}, which is not supported.", what=what)
    return InputError("unsupported_model", joined([detail, remedy]))


def invalid(what: str) -> InputError:
    return InputError("invalid_model", Message("The PMML {what}.", what=what))


def parts(element: Element) -> list[Element]:
    return [each for each in element if each.tag not in _DESCRIPTIONS]


def by_name(elements: Iterable[Element], attribute: str = "name") -> dict[str, Element]:
    found: dict[str, Element] = {}
    for each in elements:
        if found.setdefault(name := each.get(attribute, ""), each) is not each:
            raise invalid(f"has two of {each.tag} for {quoted(name)}")
    return found


def table_rows(holder: Element) -> list[dict[str, str]]:
    """The cells of an inline table, by the name that `column_name` gives."""
    rows = []
    for row in holder.iterfind("InlineTable/row"):
        rows.append({column_name(cell.tag): cell.text or "" for cell in row})
        if len(rows[-1]) < len(row) or any(len(cell) for cell in row):
            raise invalid(f"has a row in {holder.tag} with a repeated or nested cell")
    return rows


def column_name(text: str) -> str:
    """Without its namespace or prefix."""
    return re.split("[}:]", text)[-1]


def array_values(array: Element) -> list[str]:
    found = re.findall(r'"((?:\\"|[^"])*+)"|([^\s"]+)|(")', array.text or "")
    if any(stray for *_, stray in found) or array.get("n", "").strip() not in ("", str(len(found))):
        raise invalid(Message("has an Array with an open quote, or whose length is not its ``n``"))
    return [bare or enclosed.replace('\\"', '"') for enclosed, bare, _ in found]


def parse(content: bytes) -> Element:
    """Only PMML's own namespace is taken off, so that a foreign element never passes for it."""
    try:
        root: Element = ElementTree.fromstring(content, forbid_dtd=True)
    except DefusedXmlException as error:
        raise unsupported("a DTD or XML entities") from error
    except (ParseError, LookupError, ValueError) as error:
        raise InputError("invalid_model", f"The file is not well-formed XML: {error}.") from error
    namespace = _DMG.match(root.tag)
    version = root.get("version", namespace[1] if namespace else "")
    for element in root.iter():
        element.tag = _DMG.sub("", element.tag)
    if root.tag != "PMML" or version.split(".")[0] != "4":
        raise InputError(
            "unsupported_model",
            f"The file must be PMML 4, but is {quoted(root.tag)} of version {quoted(version)}.",
        )
    return root


def check(element: Element) -> Element:
    """Refuses whatever in the element is not in the list."""
    entry, name = _KNOWN[element.tag], element.get("name")
    where = element.tag + (f" {quoted(name)}" if name else "")
    for attribute, value in element.items():
        if attribute.startswith(_ABOUT_THE_XML):
            continue
        if attribute not in entry.attributes:
            raise unsupported(f"the attribute {quoted(attribute)} in {where}")
        if entry.attributes[attribute] and value not in entry.attributes[attribute]:
            raise unsupported(f"the {attribute} {quoted(value)} in {where}")
    if absent := [each for each in entry.required if each not in element.attrib]:
        raise invalid(Message("lacks ``{absent}`` in {where}", absent=absent[0], where=where))
    counts = Counter(each.tag for each in parts(element))
    for tag in counts:
        if not any(tag in tags for tags, _ in entry.children):
            raise unsupported(f"the element {quoted(tag)} in {where}")
    for tags, times in entry.children:
        count, wanted = sum(counts[tag] for tag in tags), " or ".join(tags)
        if count == 0 and times not in "?*":
            raise invalid(f"lacks {wanted} in {where}")
        if count > 1 and times not in "*+":
            raise invalid(f"has more than one {wanted} in {where}")
    for each in parts(element):
        if each.tag not in _CHECKED_ON_USE and each.tag != "row":
            check(each)
    return element
