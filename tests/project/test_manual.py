"""The manual leads somewhere, and speaks of the tools in their own words."""

import ast
import re

import pytest
from places import ROOT

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
GUIDES = [DOCS / "first-inspection.md", *sorted((DOCS / "how-to").glob("*.md"))]


def read(page):
    return page.read_text(encoding="utf-8")


def links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", read(page)):
        yield (page.parent / target).resolve() if target else page, anchor


def anchors(page):
    headings = re.findall(r"^#+ (.*)", read(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def dialogs(page):
    """The group and the title of each tool that a guide opens, with the fields that it then sets."""
    parts = re.split(r"\*Tunnel Survey > (\d [^>]+) > ([^*]+)\*", read(page))
    for group, title, text in zip(parts[1::3], parts[2::3], parts[3::3]):
        yield group, title, re.findall(r"^ +\| \*([^*]+)\* \| ([^|]+) \|", text, re.MULTILINE)


def test_every_link_leads_to_a_page_and_a_heading():
    broken = [
        f"{page.name}: {target.name}#{anchor}"
        for page in PAGES
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_every_page_and_picture_is_linked():
    linked = {target for page in PAGES for target, _ in links(page)}
    assert {path for path in DOCS.rglob("*") if path.is_file()} - linked == set()


@pytest.mark.parametrize("page", GUIDES, ids=lambda page: page.stem)
def test_a_guide_names_the_tools_and_the_fields_as_qgis_shows_them(provider, page):
    tools = {(tool.group(), tool.displayName()): tool for tool in provider.algorithms()}
    steps = list(dialogs(page))
    assert steps
    for group, title, fields in steps:
        shown = {definition.description(): definition for definition in tools[group, title].parameterDefinitions()}
        assert fields
        for label, value in fields:
            assert label in shown
            assert shown[label].type() != "enum" or value in shown[label].options()


def test_the_chinese_guide_gives_the_same_files_as_the_english():
    def files(page):
        return [[value for _, value in fields if value.startswith("`")] for *_, fields in dialogs(DOCS / page)]

    assert files("first-inspection.zh.md") == files("first-inspection.md")


def test_troubleshooting_quotes_messages_that_exist():
    def texts(path):
        for node in ast.walk(ast.parse(read(path))):
            if isinstance(node, ast.JoinedStr):
                yield "".join(part.value if isinstance(part, ast.Constant) else "…" for part in node.values)
            elif isinstance(node, ast.Constant) and isinstance(node.value, str):
                yield re.sub(r"{[^{}]*}", "…", node.value)

    sources = [path for folder in ("core", "algorithms") for path in (ROOT / folder).rglob("*.py")]
    said = "\n".join(text for path in sources for text in texts(path))
    quoted = re.findall(r'^\| "(.+?)" \|', read(DOCS / "troubleshooting.md"), re.MULTILINE)
    assert quoted
    assert [words for words in quoted if words not in said] == []
