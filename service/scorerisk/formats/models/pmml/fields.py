"""The fields that a model can name, and the expressions and predicates on them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from xml.etree.ElementTree import Element

from scorerisk.errors import InputError, Notice, listed, quoted
from scorerisk.formats.models.piecewise import Rule, Value
from scorerisk.formats.models.pmml import functions, lookups
from scorerisk.formats.models.pmml.inputs import Input, changes_values, treated
from scorerisk.formats.models.pmml.sums import Quantity, Sum, cannot_combine, combined
from scorerisk.formats.models.pmml.terms import (
    Term,
    as_number,
    cast,
    check_time,
    fixed,
    joined,
    type_of_texts,
    typed,
)
from scorerisk.formats.models.pmml.vocabulary import (
    TRUE,
    array_values,
    by_name,
    check,
    invalid,
    parts,
    unsupported,
)
from scorerisk.formats.models.scorecard import Variable
from scorerisk.text.messages import Message

__all__ = ["Fields", "Term", "joined", "parts", "unsupported"]

_MOST_CALLS = 20_000


@dataclass(frozen=True)
class _Call:
    """A function that the file defines, while its body is read."""

    name: str
    arguments: Mapping[str, Quantity]

    @property
    def is_from_sas(self) -> bool:
        """Enterprise Miner writes these functions in a dialect of its own."""
        return self.name.startswith("SAS-")


class Fields:
    """Those of one model. A segment's model also sees the fields of the `outer` one."""

    def __init__(self, root: Element, model: Element, outer: "Fields | None" = None) -> None:
        self._outer = outer
        self._top: Fields = outer._top if outer else self
        self._mining = by_name(model.iterfind("MiningSchema/MiningField"))
        derived = model.findall("LocalTransformations/DerivedField")
        if outer is None:
            self.declared = by_name(root.iterfind("DataDictionary/DataField"))
            self._functions = by_name(root.iterfind("TransformationDictionary/DefineFunction"))
            self._inputs: dict[str, Input] = {}
            self._calls = 0
            derived += root.findall("TransformationDictionary/DerivedField")
        else:
            self.declared = outer.declared
        self._derived = by_name(derived)
        self.results: dict[str, Callable[[], Quantity]] = {}
        """The output fields of this model and of its segments."""
        self._known: dict[str, Quantity] = {}
        self._open: set[tuple[str, str]] = set()

    @contextmanager
    def _reading(self, kind: str, name: str) -> Iterator[None]:
        if (kind, name) in self._open:
            raise invalid(f"has the {kind} {quoted(name)}, which refers to itself")
        self._open.add((kind, name))
        try:
            yield
        finally:
            self._open.remove((kind, name))

    def quantity(self, name: str) -> Quantity:
        if name not in self._known:
            with self._reading("field", name):
                found = self._look_up(name)
            self._known[name] = found.remembered() if isinstance(found, Term) else found
        return self._known[name]

    def _look_up(self, name: str) -> Quantity:
        mining = self._mining.get(name)
        if sum(name in each for each in (self._derived, self.results, self.declared)) > 1:
            raise invalid(f"has two fields called {quoted(name)}")
        if name in self.results:
            return self.results[name]()
        if name in self._derived:
            derived = check(self._derived[name])
            if any(each.get("property", "valid") != "valid" for each in derived.iterfind("Value")):
                raise unsupported(f"a missing or invalid Value in DerivedField {quoted(name)}")
            found = self.body(derived)
        elif self._outer:
            found = self._outer.quantity(name)
            self._check_segment_agrees(name, mining)
        elif name not in self.declared:
            raise invalid(f"uses the field {quoted(name)}, but does not declare it")
        elif mining is None or mining.get("usageType", "active") != "active":
            raise invalid(f"uses {quoted(name)}, which its MiningSchema does not list as active")
        else:
            self._inputs[name] = Input.of(self.declared[name], mining)
            return self._inputs[name].term
        if mining is None or not changes_values(mining):
            return found
        if not (self._outer and isinstance(found, Term)) or name in self._derived:
            raise unsupported(f"a MiningField that replaces values of the derived {quoted(name)}")
        return treated(found, mining, lambda _: "valid")

    def _check_segment_agrees(self, name: str, mining: Element | None) -> None:
        """Evaluators differ on whether a segment looks again at what its model let through."""
        outer, declared = self._top._mining.get(name), self.declared.get(name)
        if mining is None or outer is None or declared is None or not parts(declared):
            return
        own, first = (each.get("invalidValueTreatment") for each in (mining, outer))
        if own != first and (first == "asIs" or own in ("asMissing", "asValue")):
            raise unsupported(f"a segment with its own invalidValueTreatment for {quoted(name)}")

    def body(self, holder: Element, call: _Call | None = None) -> Quantity:
        """The one expression in a field or function, in the type that it declares."""
        inner = [each for each in parts(holder) if each.tag not in ("Value", "ParameterField")]
        if not inner:
            raise invalid(f"lacks an expression in {holder.tag} {quoted(holder.get('name'))}")
        return in_declared_type(self._read(inner[0], holder.get("dataType"), call), holder)

    def field(self, name: str | None) -> Term:
        return _one_input(self.quantity(name or ""), f"a test of {quoted(name)}")

    def number(self, term: Term) -> Term:
        return as_number(term)

    def expression(self, element: Element, is_text: bool = False) -> Term:
        found = self._read(element, "string" if is_text else None, None)
        return _one_input(found, element.tag)

    def _read(self, element: Element, wanted: str | None, call: _Call | None) -> Quantity:
        """`wanted` is the type for values that state none."""
        check_time()
        if element.tag == "Constant":
            return _constant(element, call)
        if element.tag == "Apply":
            return self._applied(element, wanted, call)
        pairs = element.findall("FieldColumnPair") or [element]
        names = [each.get("field", "") for each in pairs]
        if len(names) > 1:
            raise unsupported(f"a MapValues that combines {listed(names)}")
        if call and names[0] not in call.arguments:
            raise invalid(f"uses {quoted(names[0])} in {quoted(call.name)}, but does not pass it")
        source = call.arguments[names[0]] if call else self.quantity(names[0])
        if element.tag == "FieldRef" and "mapMissingTo" not in element.attrib:
            return source
        return lookups.looked_up(element, _one_input(source, element.tag), wanted)

    def _applied(self, element: Element, wanted: str | None, call: _Call | None) -> Quantity:
        name, children = element.get("function", ""), parts(element)
        is_defined, in_sas = name in self._top._functions, bool(call and call.is_from_sas)
        if not is_defined and (name, len(children), in_sas) != ("formatNumber", 2, True):
            functions.check_call(name, len(children))
        arguments = [
            self._read(each, wanted if name == "if" and at else None, call)
            for at, each in enumerate(children)
        ]
        terms = [
            each.remembered() if isinstance(each, Term) and each.inputs else each
            for each in arguments
        ]
        plain = [each for each in terms if isinstance(each, Term)]
        is_plain = len(plain) == len(terms) and len({n for e in plain for n in e.inputs}) < 2
        found: Quantity
        if is_defined:
            found = self._called(name, terms)
        elif not is_plain:
            found = combined(name, terms)
        elif name == "formatNumber":  # SAS's format BEST, whose second argument is a width
            found = replace(as_number(plain[0]), is_coded=True, written=None)
        else:
            found = functions.applied(name, plain)
            self._note_edit(name, plain, in_sas)
        handles = {"mapMissingTo", "defaultValue"} & set(element.attrib)
        if not handles and element.get("invalidValueTreatment") != "asMissing":
            return found
        if not (is_plain and isinstance(found, Term)):
            raise cannot_combine("an Apply that replaces missing or invalid values", terms)
        return lookups.with_replacements(element, found, plain)

    def _called(self, name: str, arguments: Sequence[Quantity]) -> Quantity:
        definition = check(self._top._functions[name])
        parameters = by_name(definition.iterfind("ParameterField"))
        if name in functions.BUILT_IN:
            raise invalid(f"defines the built-in function {quoted(name)} again")
        if len(parameters) != len(arguments):
            raise invalid(f"gives the function {quoted(name)} {len(arguments)} arguments")
        self._top._calls += 1
        if self._top._calls > _MOST_CALLS:
            raise unsupported(f"more than {_MOST_CALLS:,} calls of its own functions")
        given = {
            key: in_declared_type(argument, parameter)
            for (key, parameter), argument in zip(parameters.items(), arguments, strict=True)
        }
        with self._reading("function", name):
            return self.body(definition, _Call(name, given))

    def _note_edit(self, name: str, terms: Sequence[Term], in_sas: bool) -> None:
        """An edit of an input's text lets more spellings match than the file lists."""
        source = terms[0]
        if name == "substring" and not source.is_text:
            if not in_sas or functions.text_span(terms[1:]).start:
                raise unsupported("a 'substring' of a number")
        elif source.is_raw and source.is_text:
            edited = self._top._inputs[min(source.inputs)]
            edited.ignores_case |= name in ("uppercase", "lowercase")
            if name == "substring":
                span = functions.text_span(terms[1:])
                edited.cuts.append((span, in_sas and not span.start))

    def predicate(self, element: Element) -> Term:
        """1 for true, 0 for false, and None for unknown."""
        if element.tag in ("True", "False"):
            return fixed(Fraction(element.tag == "True"), "boolean")
        name = element.get("operator") or element.get("booleanOperator") or ""
        if element.tag == "CompoundPredicate":
            return functions.logical(name, [self.predicate(each) for each in parts(element)])
        source = self.field(element.get("field"))
        if element.tag == "SimpleSetPredicate":
            chosen = [source.constant(each) for each in array_values(parts(element)[0])]
            return functions.among(source, chosen, name == "isIn", None)
        if name in ("isMissing", "isNotMissing"):
            return functions.applied(name, [source])
        if "value" not in element.attrib:
            raise invalid(
                Message(
                    "lacks ``value`` in a SimplePredicate on {element}",
                    element=quoted(element.get("field")),
                )
            )
        return functions.compared(source, name, source.constant(element.get("value")))

    def variable(
        self, name: str, rule: Rule, marks: frozenset[Value], notices: list[Notice]
    ) -> Variable:
        """`rule` gets the value as it was given, as the terms of this class do."""
        self._top.field(name)
        return self._top._inputs[name].variable(rule, marks, notices)


def _one_input(quantity: Quantity, what: str) -> Term:
    if not isinstance(quantity, Term):
        raise cannot_combine(what, [quantity])
    return quantity


def in_declared_type(quantity: Quantity, holder: Element) -> Quantity:
    data_type = holder.get("dataType")
    where = f"{holder.tag} {quoted(holder.get('name'))}"
    if isinstance(quantity, Term):
        try:
            return cast(quantity, data_type)
        except InputError as error:
            raise InputError(
                error.code, Message("{cause} It is in {where}.", cause=error.detail, where=where)
            ) from error
    is_whole = isinstance(quantity, Sum) and quantity.is_whole
    if data_type not in (None, "double", "float", "integer" if is_whole else None):
        raise unsupported(f"the dataType {quoted(data_type)} in {where}")
    return quantity


def _constant(element: Element, call: _Call | None) -> Quantity:
    text, data_type = element.text or "", element.get("dataType")
    if call and call.is_from_sas and text in call.arguments:  # how SAS passes a format's width
        return call.arguments[text]
    if element.get("missing") in TRUE or (not text.strip() and data_type != "string"):
        return fixed(None, data_type or "integer")
    if data_type:
        return cast(replace(fixed(None), written=text), data_type)
    data_type = type_of_texts([text])
    return replace(fixed(typed(text, data_type), data_type), written=text)
