"""Writing PMML documents in tests, by hand and at random."""

import random
from xml.sax.saxutils import quoteattr

SCALING = {"base_score": 600, "base_odds": 50, "points_to_double": 20}


def tag(element, /, *children, **attributes):
    given = "".join(f" {k}={quoteattr(str(v))}" for k, v in attributes.items() if v is not None)
    return f"<{element}{given}>{''.join(map(str, children))}</{element}>"


def ref(name, **attributes):
    return tag("FieldRef", field=name, **attributes)


def number(value, data_type="double"):
    return tag("Constant", value, dataType=data_type)


def apply(function, *arguments, **attributes):
    """A number among the arguments is a constant."""
    given = [each if isinstance(each, str) else number(each) for each in arguments]
    return tag("Apply", *given, function=function, **attributes)


def _typed(element, name, data_type, *children, **attributes):
    optype = "categorical" if data_type in ("string", "boolean") else "continuous"
    return tag(element, *children, name=name, dataType=data_type, **{"optype": optype} | attributes)


def field(name, data_type="double", *children, **attributes):
    return _typed("DataField", name, data_type, *children, **attributes)


def derived(name, expression, data_type="double", **attributes):
    return _typed("DerivedField", name, data_type, expression, **attributes)


def output(name, expression="", data_type="double", **attributes):
    feature = "transformedValue" if expression else "predictedValue"
    return _typed("OutputField", name, data_type, expression, **{"feature": feature} | attributes)


def values(*listed, **attributes):
    return "".join(tag("Value", value=each, **attributes) for each in listed)


def interval(low, high, closure="closedClosed"):
    return tag("Interval", closure=closure, leftMargin=low, rightMargin=high)


def table(rows):
    return tag("InlineTable", *(tag("row", *(tag(k, v) for k, v in r.items())) for r in rows))


def mapping(name, pairs, **attributes):
    rows = table({"from": key, "to": value} for key, value in pairs.items())
    pair = tag("FieldColumnPair", field=name, column="from")
    return tag("MapValues", pair, rows, outputColumn="to", **attributes)


def slope(name, coefficient=1, **attributes):
    return tag("NumericPredictor", name=name, coefficient=coefficient, **attributes)


def simple(name, operator, value=None):
    return tag("SimplePredicate", field=name, operator=operator, value=value)


def schema(inputs, target="y"):
    """`inputs` has the attributes of each MiningField."""
    listed = [tag("MiningField", name=name, **each) for name, each in inputs.items()]
    listed += [tag("MiningField", name=target, usageType="target")] if target else []
    return tag("MiningSchema", *listed)


def logit(*parts, terms=None, inputs=None, intercept=-3, **attributes):
    return tag(
        "RegressionModel",
        schema(inputs or {"x": {}}),
        *parts,
        tag("RegressionTable", terms or slope("x"), intercept=intercept, targetCategory=1),
        tag("RegressionTable", intercept=0, targetCategory=0),
        **{"functionName": "classification", "normalizationMethod": "logit"} | attributes,
    )


def document(model, fields=None, shared=""):
    targets = field("y", "string", values(0, 1)) + field("points")
    return tag(
        "PMML",
        tag("Header"),
        tag("DataDictionary", fields or field("x"), targets),
        shared and tag("TransformationDictionary", shared),
        model,
        xmlns="http://www.dmg.org/PMML-4_4",
        version="4.4",
    )


PROBABILITY = output("p", feature="probability", value=1)
EDGES = [-9, -1, 0, 0.1, 0.3, 1, 2, 2.5, 3, 5, 8]
LEVELS = ["own", "rent free", "R&D", "other"]
ORDERS = ["lessThan", "lessOrEqual", "greaterThan", "greaterOrEqual"]


class RandomModel:
    """A document, the output that holds its `kind` of result, and applications to try it on.

    `spoilt` says that it has something which no logit or scorecard can express. Unless `wide`, it
    leaves out what pypmml 1.5.8 does not evaluate as the specification and JPMML do:

    - the types float and boolean in a derived field, and a DataField of floats;
    - `isIn` and `isNotIn` as functions, which it never finds to hold for a number;
    - the intercept of the second RegressionTable, which it takes for the model;
    - a comparison with a missing value in an Apply, which it calls false;
    - a missing factor, which it scores as the reference level;
    - an invalid level that is kept `asIs`, which it takes for missing;
    - `defaultValue` in Discretize, and in MapValues for a missing value;
    - `trimBlanks` and `uppercase` of a missing value;
    - `xor` and contrast matrices.
    """

    def __init__(self, seed, *, wide=False):
        self.random, self.wide = random.Random(seed), wide
        self.fields, self.mining, self.types = [], {}, {}
        self.local, self.functions, self.spoilt = [], [], False
        for name in "abc"[: self.random.randint(1, 3)]:
            self._input(name)
        self.kind, self.output = "pd", "p"
        model = self.pick(self._regression, self._general, self._scorecard, self._chain)()
        self.text = document(model, "".join(self.fields), "".join(self.functions))
        self.applications = [{n: self._value(n) for n in self.types} for _ in range(24)]

    def pick(self, *choices):
        return self.random.choice(choices)

    def chance(self, share):
        return self.random.random() < share

    def weight(self):
        return round(self.random.uniform(0.05, 0.6), 3) * self.pick(-1, 1)

    def edges(self, name, count):
        whole = self.types.get(name) in ("integer", "code")
        return sorted(self.random.sample([e for e in EDGES if not whole or e % 1 == 0], count))

    def _value(self, name):
        kind = self.types[name]
        if self.chance(0.08):
            return None
        if kind in ("string", "boolean"):
            return self.pick(*LEVELS, "new") if kind == "string" else self.chance(0.5)
        if kind in ("integer", "code"):
            return self.pick(*(e for e in EDGES if e % 1 == 0), 4, 11)
        return float(self.pick(*EDGES)) + self.pick(0, 0, 0.25, -0.04, 3)

    def _input(self, name):
        kinds = ["double"] * 3 + ["string"] * 2 + ["integer", "code", "boolean"]
        kind = self.types[name] = self.pick(*kinds, *["float"] * self.wide)
        mining, rules, filler = {}, "", self.pick(1, 2)
        if kind == "string":
            filler, rules = "own", values(*LEVELS[:3]) if self.chance(0.6) else ""
            rules += values("other", property="missing") if self.chance(0.2) else ""
        elif kind == "boolean":
            filler = "true"
        elif kind == "code":
            rules = values(0, 1, 2, 3, 5) if self.chance(0.6) else ""
        else:
            rules = self.pick("", "", interval(0, 5), interval(-1, None, "openOpen"), values(1, 2))
            rules += values(-9, property="missing") if self.chance(0.2) else ""
            if self.chance(0.25):
                treatment = self.pick("asExtremeValues", "asMissingValues")
                mining |= {"outliers": treatment, "lowValue": 1, "highValue": 3}
        if self.chance(0.6):
            mining["missingValueReplacement"] = filler
        as_is = ["asIs"] * (self.wide or kind not in ("string", "code") or not rules)
        mining["invalidValueTreatment"] = self.pick(None, "asMissing", "asValue", *as_is)
        if mining["invalidValueTreatment"] == "asValue":
            mining["invalidValueReplacement"] = filler
        self.mining[name] = mining
        optype = {"optype": "categorical"} if kind == "code" else {}
        self.fields.append(field(name, "integer" if kind == "code" else kind, rules, **optype))

    def derive(self, expression, data_type="double"):
        self.local.append(derived(name := f"d{len(self.local)}", expression, data_type))
        return name

    def levels(self, name):
        return {"string": LEVELS, "boolean": ["true", "false"], "code": [0, 1, 2, 5]}[
            self.types[name]
        ]

    def is_number(self, name):
        return self.types[name] not in ("string", "boolean", "code")

    def term(self, name):
        """The name of a number that depends on this input."""
        if self.is_number(name):
            for _ in range(self.pick(0, 1, 1, 2, 3)):
                name = self.derive(self._of_number(name))
            return name
        levels = self.levels(name)
        is_filled = "missingValueReplacement" in self.mining[name]
        if self.types[name] == "string" and (self.wide or is_filled) and self.chance(0.4):
            name = self.derive(apply("uppercase", apply("trimBlanks", ref(name))), "string")
            levels = [each.upper() for each in levels]
        absent = self.pick(None, 0.5) if self.wide else 0.5
        if self.chance(0.4):
            level = self.pick(*levels)
            return self.derive(tag("NormDiscrete", field=name, value=level, mapMissingTo=absent))
        pairs = {str(each).replace("&", "&amp;"): self.weight() for each in levels[:3]}
        rest = {"mapMissingTo": absent, "defaultValue": self.pick(None, -0.5, -0.5)}
        return self.derive(mapping(name, pairs, dataType="double", **rest))

    def _of_number(self, name):
        x, (low, middle, high) = ref(name), self.edges(name, 3)
        absent, known = self.pick(None, 0.5), ref(name, mapMissingTo=2)
        match self.random.randrange(12 if self.wide else 11):
            case 0:
                return apply("/", apply("-", x, float(middle)), self.pick(10.0, 3.0, -0.7))
            case 1:
                return apply(self.pick("+", "-", "*"), self.weight(), x, mapMissingTo=absent)
            case 2:
                return apply(self.pick("min", "max", "sum"), x, float(middle))
            case 3:
                return apply("abs", apply("-", x, 1.0), defaultValue=absent)
            case 4:
                return apply("if", apply("isMissing", x), 1.5, apply("*", x, 1.0))
            case 5:
                test = apply(self.pick(*ORDERS, "equal"), x if self.wide else known, float(middle))
                test = apply("not", test) if self.chance(0.3) else test
                return apply("if", test, self.weight(), apply("*", x, 0.1))
            case 6:
                closure = self.pick("closedOpen", "openClosed")
                spans = [(None, low), (low, middle), (middle, high), (high, None)]
                bins = [
                    tag("DiscretizeBin", interval(*each, closure), binValue=self.weight())
                    for each in self.random.sample(spans, self.pick(3, 4) if self.wide else 4)
                ]
                rest = {"mapMissingTo": absent, "defaultValue": 0.25, "dataType": "double"}
                return tag("Discretize", *bins, field=name, **rest)
            case 7:
                knots = [tag("LinearNorm", orig=e, norm=self.weight()) for e in (low, middle, high)]
                outliers = self.pick(None, "asExtremeValues")
                return tag(
                    "NormContinuous", *knots, field=name, outliers=outliers, mapMissingTo=absent
                )
            case 8:
                own = f"f{len(self.functions)}"
                body = apply("*", apply("max", ref("u"), ref("v")), 0.5)
                given = [tag("ParameterField", name=each, dataType="double") for each in "uv"]
                self.functions.append(_typed("DefineFunction", own, "double", *given, body))
                return apply(own, known, float(low))
            case 9:
                return apply("*", apply("threshold", known, float(middle)), apply("exp", 0.2))
            case 10 if self.chance(0.4):
                self.spoilt = True
                return self.pick(apply("exp", x), apply("*", x, x), apply("floor", x))
            case 11:
                test = apply(self.pick("isIn", "isNotIn"), x, float(low), float(high))
                return apply("if", ref(self.derive(test, "boolean")), 0.7, -0.2)
        return known

    def _terms(self):
        slopes, levels = [], []
        for name in self.types:
            if self.is_number(name) or self.chance(0.4):
                slopes += [slope(self.term(name), self.weight()) for _ in range(self.pick(1, 1, 2))]
            else:
                levels += [
                    tag("CategoricalPredictor", name=name, value=each, coefficient=self.weight())
                    for each in self.levels(name)[:3]
                ]
        if self.chance(0.08):
            self.spoilt = True
            factors = [ref(self.term(self.pick(*self.types))) for _ in "12"]
            levels.append(tag("PredictorTerm", *factors, coefficient=0.1))
        return "".join(slopes + levels)

    def _parts(self, outputs, target="y", extra=""):
        local = tag("LocalTransformations", *self.local)
        return schema(self.mining, target) + tag("Output", outputs) + extra + local

    def _probabilities(self):
        """The PD, recalibrated or spoilt now and then."""
        if self.chance(0.7):
            return PROBABILITY
        raw = output("raw", feature="probability", value=1, isFinalResult="false")
        log_odds = apply("ln", apply("/", ref("raw"), apply("-", 1.0, ref("raw"))))
        if self.chance(0.3):
            self.spoilt = True
            return raw + output("p", apply(self.pick("*", "min", "+"), ref("raw"), 0.25))
        return raw + output("p", self._logistic(apply("+", apply("*", log_odds, 0.8), -0.4)))

    def _logistic(self, index):
        if self.chance(0.5):
            return apply("/", 1.0, apply("+", 1.0, apply("exp", apply("*", -1.0, index))))
        return apply("/", apply("exp", index), apply("+", apply("exp", index), 1.0))

    def _regression(self):
        method = self.pick("logit", "logit", "probit", "softmax")
        first, second = self._terms(), self._terms() if method == "softmax" else ""
        one, other = self.pick((0, 1), (1, 0))
        unused = self.pick(0, 0.4) if self.wide or method == "softmax" else 0
        return tag(
            "RegressionModel",
            self._parts(PROBABILITY if method == "probit" else self._probabilities()),
            tag("RegressionTable", first, intercept=self.weight(), targetCategory=one),
            tag("RegressionTable", second, intercept=unused, targetCategory=other),
            functionName="classification",
            normalizationMethod=method,
        )

    def _general(self):
        factors, covariates, uses = [], [], []
        for name in self.types:
            if self.is_number(name):
                covariates.append(tag("Predictor", name=(own := self.term(name))))
                uses.append((own, 1))
                continue
            levels, contrasts = self.levels(name), ""
            if not self.wide:
                self.mining[name].setdefault("missingValueReplacement", levels[0])
            if self.wide and self.types[name] == "string" and self.chance(0.5):
                rows = [tag("Array", self.weight(), " ", 1, type="real", n=2) for _ in levels]
                categories = tag("Categories", *(tag("Category", value=each) for each in levels))
                contrasts = categories + tag("Matrix", *rows, nbRows=len(rows), nbCols=2)
            factors.append(tag("Predictor", contrasts, name=name))
            uses += [(name, each) for each in levels[:2]]
        link, event = self.pick(None, "logit", "probit"), self.pick(0, 1)
        cells = [
            tag("PPCell", value=value, predictorName=name, parameterName=f"p{at}")
            for at, (name, value) in enumerate(uses, 1)
        ]
        names = [f"p{at}" for at in range(len(uses) + 1)]
        betas = [
            tag("PCell", parameterName=each, beta=self.weight(), targetCategory=event)
            for each in names
        ]
        return tag(
            "GeneralRegressionModel",
            self._parts(PROBABILITY),
            tag("ParameterList", *(tag("Parameter", name=each) for each in names)),
            tag("FactorList", *factors) + tag("CovariateList", *covariates),
            tag("PPMatrix", *cells) + tag("ParamMatrix", *betas),
            functionName="classification",
            modelType="generalizedLinear" if link else "multinomialLogistic",
            linkFunction=link,
            distribution=link and "binomial",
            offsetValue=link and self.pick(None, 0.3),
            targetReferenceCategory=1 - event,
        )

    def _predicate(self, name, depth=0):
        if depth < 2 and self.chance(0.25):
            members = [self._predicate(name, depth + 1) for _ in "12"]
            operator = self.pick("and", "or", "surrogate", *["xor"] * self.wide)
            return tag("CompoundPredicate", *members, booleanOperator=operator)
        if self.chance(0.15):
            return simple(name, self.pick("isMissing", "isMissing", "isNotMissing"))
        if name not in self.types or self.is_number(name):
            return simple(name, self.pick(*ORDERS, "equal", "notEqual"), *self.edges(name, 1))
        levels = self.random.sample(self.levels(name), 2)
        if self.types[name] == "boolean" or self.chance(0.5):
            return simple(name, self.pick("equal", "equal", "notEqual"), levels[0])
        is_text = self.types[name] == "string"
        text = " ".join(f'"{each}"' if is_text else str(each) for each in levels)
        array = tag("Array", text.replace("&", "&amp;"), n=2, type="string" if is_text else "int")
        operator = self.pick("isIn", "isNotIn")
        return tag("SimpleSetPredicate", array, field=name, booleanOperator=operator)

    def _scorecard(self):
        self.kind, self.output, characteristics = "score", "s", []
        for name in [*self.types, *self.random.sample(list(self.types), self.chance(0.2))]:
            tested = self.term(name) if self.chance(0.3) else name
            tests = [self._predicate(tested) for _ in range(self.pick(1, 2, 4))]
            attributes = [
                tag("Attribute", each, tag("ComplexPartialScore", apply("*", ref(own), 4.0)))
                if self.chance(0.15) and (own := self.term(name))
                else tag("Attribute", each, partialScore=self.random.randint(-30, 30))
                for each in [*tests, *[tag("True")] * self.chance(0.9)]
            ]
            characteristics.append(tag("Characteristic", *attributes))
        outputs, targets = output("s"), ""
        if self.chance(0.2):
            rescale = tag("Target", field="points", rescaleFactor=2, rescaleConstant=-400)
            targets = tag("Targets", rescale)
        if self.chance(0.3):
            function = self.pick("+", "*", "min")
            self.spoilt |= function == "min"
            final = apply(function, ref("raw"), 1.5 if function == "*" else 500.0)
            outputs = output("raw", isFinalResult="false") + output("s", final)
        return tag(
            "Scorecard",
            self._parts(outputs, "points", targets),
            tag("Characteristics", *characteristics),
            functionName="regression",
            useReasonCodes="false",
            initialScore=500,
        )

    def _chain(self):
        """A linear score, and then a logit of it."""
        terms, outer, self.mining = self._terms(), self.mining, {name: {} for name in self.types}
        for name, each in outer.items():
            self.mining[name]["invalidValueTreatment"] = each["invalidValueTreatment"]
            self.mining[name]["invalidValueReplacement"] = each.get("invalidValueReplacement")
        first = tag(
            "RegressionModel",
            self._parts(output("z", isFinalResult="false"), None),
            tag("RegressionTable", terms, intercept=self.weight()),
            functionName="regression",
        )
        last = logit(tag("Output", PROBABILITY), terms=slope("z", 1.3), inputs={"z": {}})
        segments = [
            tag("Segment", tag("True"), each, id=at) for at, each in enumerate([first, last])
        ]
        return tag(
            "MiningModel",
            schema(outer),
            tag("Segmentation", *segments, multipleModelMethod="modelChain"),
            functionName="classification",
        )
