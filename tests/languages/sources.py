"""Finds every message in the templates and the source."""

import ast
import re
from itertools import product
from pathlib import Path
from string import Formatter

from jinja2 import Environment, nodes

from ledger.languages import SAID
from ledger.languages.matching import EDGES

ROOT = Path(__file__).parents[2]
# What only the command or the API says, words that are read and not shown, and the letters' own.
LEFT_OUT = re.compile(
    r"engine/analyses/(dizler|riem|waiting)"
    r"|ledger/(cli/|languages/|analyses/(?!assumptions)|web/(api/|demo/|server|links)"
    r"|files/words/(?!advice|vocabulary)|files/reports/(headings|styles|printing|text_table)"
    r"|store/(migrat|sql|schema)|store/drivers/postgresql_(address|guards|wiping)"
    r"|audit/(export|upgrade)|accounts/beancount|book/pools)"
)
# It has catalogues of its own, but its refusals and reasons are shown on pages.
ONLY_REFUSALS = re.compile(r"ledger/letters/")
# Their arguments are for a machine or a programmer.
UNSHOWN_CALLS = {
    *("compile", "match", "fullmatch", "search", "sub", "split", "startswith", "endswith"),
    *("execute", "exec_driver_sql", "strftime", "strptime", "removeprefix", "removesuffix"),
    *("TypeError", "RuntimeError", "AssertionError", "AttributeError", "NotImplementedError"),
    *("TypeVar", "getLogger", "exception", "partition", "rpartition", "cast"),
}
NOT_PROSE = re.compile(
    r"\b(SELECT|INSERT|UPDATE|DELETE|WHERE|CREATE|PRAGMA|BEGIN|SET|FROM|JOIN|AND|ORDER BY|LOCK)\b"
    r"|[|éèüÜâäû]|^#|%s|<\?xml|VALUES|^Idempotency|\{ file|, (Satz|Preis|Schlusstafel),|^(gbr|usa),"
    r"|^(april|may|june|july|september|october|november|versicherter|partnerin|zahler) [a-z]{3}"
    r"|^kind waise|^begunstigter"
    r"|\(\?|\\[bdsw]|</|xmlns|charset=|filename=|-src |yyyy-mm-dd hh|^\w+ = [\"\[]"
)
A_WORD = re.compile(r"(?<![\w-])([A-Za-z][a-z]{2,}|of|to|at|in|on|or|is|by|as|an?|no)(?!\w)")
# By the last name in a blank's expression: a user's own text, and one of the ledger's names.
GIVEN = re.compile(
    r"(^|_)(names?|policy|policies|layers?|path|file|headings?|reference|party|tariff|user"
    r"|iban|key|keys|sheet|by|id|town|given|label|source|location|currency|typed|cell"
    r"|error|listed|valid|sources|database)$"
)
WORD = re.compile(
    r"(^|_)(kind|status|role|field|event|direction|state|product|occasion|figure|others|line|group)$"
)


def in_templates():
    """Yields context, English text and place."""
    for path in sorted((ROOT / "ledger/web/templates").rglob("*.html")):
        tree, place = Environment().parse(path.read_text()), path.relative_to(ROOT).as_posix()
        for call in tree.find_all(nodes.Call):
            called = getattr(call.node, "name", None) or getattr(call.node, "attr", None)
            for text in _constants(call.args[0]) if call.args else ():
                if called in ("_", "w", "words"):
                    yield "", text, place
                elif called == "label" and text:
                    yield "label", text, place
        # A text may also wait in a list, and reach `_` through a variable.
        for held in tree.find_all((nodes.Tuple, nodes.List, nodes.Pair)):
            for item in held.iter_child_nodes():
                for text in _constants(item):
                    if re.match("[A-Z][a-z]", text):
                        yield "", text, place


def _constants(node):
    if isinstance(node, nodes.CondExpr):
        return [*_constants(node.expr1), *_constants(node.expr2)]
    return [node.value] if isinstance(node, nodes.Const) and isinstance(node.value, str) else []


def in_source():
    for path in sorted([*(ROOT / "engine").rglob("*.py"), *(ROOT / "ledger").rglob("*.py")]):
        place = path.relative_to(ROOT).as_posix()
        if LEFT_OUT.match(place):
            continue
        tree = ast.parse(path.read_text())
        if ONLY_REFUSALS.match(place):
            tree = ast.Module([node for node in ast.walk(tree) if _is_a_cause(node)], [])
        for context, text in _messages(tree, place.startswith(("ledger/web/", "ledger/letters/"))):
            yield context, text, place


def _is_a_cause(node):
    if isinstance(node, ast.Assign):
        return ast.unparse(node.targets[0]) in ("cause", "REASONS", "NO_FONT_FOR_A_BILL")
    return isinstance(node, ast.Raise)


def _called(call):
    return getattr(call.func, "id", None) or getattr(call.func, "attr", "")


def _messages(node, of_pages):
    if isinstance(node, ast.Compare | ast.Assert | ast.MatchValue):
        return
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    if isinstance(node, ast.FunctionDef) and node.name == "__repr__":
        return
    if isinstance(node, ast.Call) and _called(node) in UNSHOWN_CALLS:
        return
    if of_pages and isinstance(node, ast.Call) and _called(node) == "words" and node.args:
        yield from (("", each.value) for each in node.args[:1] if isinstance(each, ast.Constant))
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        if of_pages and re.match(r"[A-Z][a-z]+\b|.*\{[a-z_]+\}.* |.* \{[a-z_]+\}", node.value):
            if not NOT_PROSE.search(node.value):
                yield "", node.value
            return
    elif not _is_text(node):
        if isinstance(node, ast.Call) and _called(node) == "Report":
            titles = [*node.args[:2], *(k.value for k in node.keywords if k.arg == "title")]
            for title in titles:
                if isinstance(title, ast.Constant) and isinstance(title.value, str) and title.value:
                    yield SAID, title.value
        for child in ast.iter_child_nodes(node):
            yield from _messages(child, of_pages)
        return
    variants = _variants(node)
    for parts in variants:
        if template := _written(parts):
            yield SAID, template
    for inner in {id(p): p for parts in variants for p in parts if isinstance(p, ast.AST)}.values():
        yield from _messages(inner, of_pages)


def _is_text(node):
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        return _is_text(node.left) or _is_text(node.right)
    if isinstance(node, ast.Constant):
        return isinstance(node.value, str)
    return isinstance(node, ast.JoinedStr)


def _variants(node):
    """Each text that the expression can make, as a list of literals and of blanks' expressions."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return [_format_string(node.value)]
    if isinstance(node, ast.IfExp) and (_is_text(node.body) or _is_text(node.orelse)):
        return _variants(node.body) + _variants(node.orelse)
    if isinstance(node, ast.BoolOp) and isinstance(node.op, ast.Or) and _is_text(node.values[-1]):
        return [parts for value in node.values for parts in _variants(value)]
    if isinstance(node, ast.FormattedValue):
        if node.conversion == ord("r"):
            return [[ast.Name("given")]]
        return _variants(node.value)
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult) and _is_text(node.left):
        return [[], *_variants(node.left)]
    if isinstance(node, ast.JoinedStr):
        each = [_variants(value) for value in node.values]
    elif _is_text(node):
        each = [_variants(node.left), _variants(node.right)]
    else:
        return [[node]]
    return [[part for parts in chosen for part in parts] for chosen in product(*each)]


def _format_string(text):
    try:
        parsed = list(Formatter().parse(text))
    except ValueError:
        return [text]
    parts = []
    for literal, blank, _, _ in parsed:
        if blank and not re.fullmatch(r"\w+", blank):
            return [text]
        parts += [literal] if blank is None else [literal, ast.Name(blank)]
    return parts


def _written(parts):
    prose = "".join(part if isinstance(part, str) else "0" for part in parts)
    has_blank = not all(isinstance(part, str) for part in parts)
    if " " not in (prose.strip() if has_blank or prose[:1] != " " else prose):
        return None
    if re.match(r"s 0 to 0 are|statement0 missing", prose):  # see `english.PARTS`
        return None
    if not A_WORD.search(prose) or NOT_PROSE.search(prose):
        return None
    if re.search(r"(=|\b(of|be|row)) $", prose):  # whatever is appended belongs to it
        parts = [*parts, ast.Name("")]
    text, count = "", 0
    for part in parts:
        if isinstance(part, str):
            text += part.replace("{", "{{").replace("}", "}}")
        else:
            count += 1
            named = re.search(r"\b(layer|policy|opened as) $", text)
            text += f"{{{'given' if named else _sort(part)}{count}}}"
    return text.strip(EDGES)


def _sort(node):
    """What fills a blank. See `ledger.languages.matching`."""
    if isinstance(node, ast.Call):
        if _called(node) in ("quoted", "repr", "option", "_reason", "_one_line"):
            return "given"
        if ast.unparse(node.func) == "', '.join":
            return "given"
        return "word" if _called(node) in ("replace", "lower", "role_word") else ""
    if isinstance(node, ast.Subscript):
        return "given" if re.search(r"'(name|cause|reason)'|^near", ast.unparse(node)) else ""
    name = (getattr(node, "id", None) or getattr(node, "attr", "")).lower()
    if ast.unparse(node).endswith(("product.name", "field.name")) or WORD.search(name):
        return "word"
    return "given" if GIVEN.search(name) else ""
