"""The pages in docs/ point at things that exist."""

import re
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[1]
PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]


def test_the_architecture_names_code_that_exists():
    text = (PROJECT / "docs/architecture.md").read_text()
    places = re.findall(r"`(?!tests/)([\w/]+\.py)`((?:[:,] `\w+`)*)", text)
    assert len(places) > 30
    for path, names in places:
        source = (PROJECT / "regd" / path).read_text()
        defined = re.findall(r"(?m)^ *(?:def|class) (\w+)", source)
        assert set(re.findall(r"\w+", names)) <= set(defined), path


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_leads_to_a_page_and_a_heading(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        headings = re.findall(r"(?m)^#+ (.*)", (page.parent / (name or page.name)).read_text())
        anchors = [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
        assert not anchor or anchor in anchors
