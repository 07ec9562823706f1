"""This module finds the texts that the source can show a user, and holds them against the catalogue.

`python tests/support/messages.py [PATH ...]` prints the keys that the catalogue lacks, as lines of JSON to fill in, and
then the texts that lose their template. It looks at the whole source, or at the paths that are named.
"""

import ast
import json
import re
import sys
from functools import cache
from string import Formatter

from places import ROOT

CATALOGUE = ROOT / "core" / "printing" / "zh_CN"
_DIALOGS = "dialogs.json"
_SOURCE = ("core", "algorithms", "provider")
_WORD = re.compile(r"[A-Za-z][a-z]|CRS|RMS")
_SENTENCE = re.compile(r"(?=.*[a-z]{2})[A-Z'{].* .*[.?]", re.DOTALL)
_FRAGMENT = re.compile(
    r"(?!.*[a-z]_[a-z]|.*[<@\u4e00-\u9fff])(?=.* )(.* )?([Aa]n?|[Tt]he|is|are|of|[Ii]ts?|has|not|or|as|to|from)[ ,].*"
)
"""A text with such a small word is part of a sentence, and not a list of a column's names or a piece of markup."""
_LABEL = re.compile(r"(σ |[A-Z][a-z]|CRS|RMS|MAE|LAS |IMU)[^\n]*|[a-z]+,? [a-z(].*")
_PROSE = re.compile(r"(^| )[A-Za-z][a-z]+[ ,.:]|[ ][a-z]{2,}$")
_LABEL_KEYWORDS = ("label", "xlabel", "ylabel", "title")
_SAYING = {"tr": 0, "step": 0, "info": 0, "warn": 0, "require": 1, "damaged": 1, "refusal": 1, "run_pipeline": 1}
"""Each of these functions says its argument of that index to the user."""
_DECLARING = re.compile(r"declare|\w*_parameters|alignment|stretch")
"""These functions put a dialog's texts together before they are looked up. The provider's tests check the result."""
_NOT_PROSE = ("install_command",)
"""These functions put together what a program reads."""
_WRITERS = (
    "core/formats/attributes.py",
    "core/simulate",
    "core/formats/bridged.py",
    "core/formats/meshes.py",
    "core/formats/ply.py",
    "core/formats/xlsx.py",
    "core/printing/embedding.py",
    "core/printing/html.py",
)
"""These put words together for a file's syntax, or for the names in a sample."""
_NOT_SAID = ("Verbatim", "Number", "ValueError", "TypeError", "RuntimeError", "compile")
"""What is given to these is the user's own, a programmer's error or a pattern."""


def catalogue_entries():
    """Yields the file's name, the key and the Chinese of every entry, those that a file has twice included."""
    for path in sorted(CATALOGUE.glob("*.json")):
        for key, chinese in json.loads(path.read_text(encoding="utf-8"), object_pairs_hook=list):
            yield path.name, key, chinese


def missing_keys(paths=()):
    """Returns each text that the catalogue lacks, with the place where it stands."""
    known = {key for _, key, _ in catalogue_entries()}
    return {
        key: f"{path}:{node.lineno}"
        for path, tree in _checked(paths)
        for key, node in _said(tree, _is_report(path))
        if key not in known and _WORD.search(key.replace("mm", ""))
    }


def lost_templates(paths=()):
    """Returns the places where words are put into an f-string or added with +, and so can no longer be translated."""
    return [
        f"{path}:{node.lineno}: {ast.unparse(node)}"
        for path, tree in _checked(paths)
        if not path.startswith(_WRITERS)
        for node in _nodes(tree)
        if any(" " in text and _PROSE.search(text.replace(" mm", "")) for text in _glued(node))
    ]


def unused_entries():
    """Returns the file's name and the key of each entry that the source neither spells nor puts together."""
    spelled, patterns = set(), []
    for _, tree in _trees((*_SOURCE, "scripts/lib")):
        for node in ast.walk(tree):
            if _is_text(node):
                spelled |= {node.value, _key(node.value), node.value.capitalize()}
            elif isinstance(node, ast.ClassDef):
                spelled |= {" ".join(part.split()) for part in (ast.get_docstring(node) or "").split("\n\n")}
            elif isinstance(node, ast.FunctionDef) and _DECLARING.fullmatch(node.name):
                patterns += [
                    "".join(re.escape(part.value) if _is_text(part) else ".+" for part in text.values)
                    for text in ast.walk(node)
                    if isinstance(text, ast.JoinedStr) and any(" " in words for words in _glued(text))
                ]
    composed = re.compile("|".join(patterns))
    return [
        (name, key)
        for name, key, _ in catalogue_entries()
        if key not in spelled and not (name == _DIALOGS and composed.fullmatch(key))
    ]


@cache
def _trees(folders=_SOURCE):
    paths = sorted(path for folder in folders for path in (ROOT / folder).rglob("*.py"))
    return [(path.relative_to(ROOT).as_posix(), ast.parse(path.read_text(encoding="utf-8"))) for path in paths]


def _checked(paths):
    return [(path, tree) for path, tree in _trees() if not paths or path.startswith(tuple(paths))]


def _is_report(path):
    return path.startswith(("core/reports/", "core/inspection/"))


def _is_text(node):
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


def _called(node):
    return getattr(node.func, "id", getattr(node.func, "attr", "")) if isinstance(node, ast.Call) else ""


def _key(template):
    """Returns the template with bare blanks, as `phrase` makes its key."""
    try:
        parts = list(Formatter().parse(template))
    except ValueError:
        return template
    return "".join(
        w.replace("{", "{{").replace("}", "}}") + ("" if field is None else f"{{{field}}}") for w, field, _, _ in parts
    )


def _nodes(node):
    """Yields the node and all below it, but for docstrings and for what is never said to a user."""
    if (isinstance(node, ast.Expr) and _is_text(node.value)) or _called(node) in _NOT_SAID:
        return
    if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) in ("__all__", "keywords"):
        return
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Div) and isinstance(node.right, ast.JoinedStr):
        return  # This is a file's name.
    if isinstance(node, ast.keyword) and node.arg in ("metadata", "textcoords", "loc"):
        return
    if isinstance(node, ast.FunctionDef) and (_DECLARING.fullmatch(node.name) or node.name in _NOT_PROSE):
        return
    yield node
    for child in ast.iter_child_nodes(node):
        if not (isinstance(node, ast.JoinedStr) and _is_text(child)):
            yield from _nodes(child)


def _choices(node):
    """Yields the strings that an expression can stand for, as far as they are spelled out in it."""
    if _is_text(node):
        yield node
    elif isinstance(node, ast.IfExp):
        yield from (*_choices(node.body), *_choices(node.orelse))
    elif isinstance(node, ast.BoolOp):
        yield from (text for value in node.values for text in _choices(value))


def _said(tree, is_report):
    """Yields the key and the node of each template, each word put into one, each sentence and each label."""
    patterns = [_SENTENCE, _FRAGMENT, *([_LABEL] if is_report else [])]
    for node in _nodes(tree):
        if _is_text(node) and any(pattern.fullmatch(node.value) for pattern in patterns):
            yield _key(node.value), node
        elif _called(node) == "phrase":
            yield from ((_key(text.value), text) for argument in node.args for text in _choices(argument))
        elif _called(node) in _SAYING:
            yield from (
                (text.value, text)
                for argument in node.args[_SAYING[_called(node)] :][:1]
                for text in _choices(argument)
            )
        elif is_report and isinstance(node, ast.keyword) and node.arg in _LABEL_KEYWORDS:
            yield from ((text.value, text) for text in _choices(node.value))
        elif isinstance(node, ast.FunctionDef) and not is_report and node.name.endswith("_report"):
            yield from _said(node, True)


def _glued(node):
    """Returns the fixed parts of a string that is built by an f-string, by + or *, or by `format`."""
    if isinstance(node, ast.JoinedStr):
        parts = node.values
    elif isinstance(node, ast.BinOp):
        parts = [node.left, node.right]
    elif isinstance(node, ast.AugAssign):
        parts = [node.value]
    elif _called(node) in ("format", "join") and isinstance(node.func, ast.Attribute):
        parts = [node.func.value]
    else:
        return []
    return [text.value for part in parts for text in _choices(part)]


if __name__ == "__main__":
    for missing in missing_keys(sys.argv[1:]):
        print(f'{json.dumps(missing, ensure_ascii=False)}: "",')
    print(*lost_templates(sys.argv[1:]), sep="\n")
