import re
import runpy

import pytest

from inflowd.store.database import read_database
from inflowd_models.methods.registry import MODEL_NAMES
from support.outside import PROJECT

PAGES = sorted((PROJECT / "docs").rglob("*.md"))
MANUAL = "\n".join(page.read_text() for page in PAGES)


@pytest.mark.parametrize("name", ["commands.md", "configuration.md"])
def test_the_reference_pages_are_current_and_explain_everything(name):
    made = runpy.run_path(str(PROJECT / "docs/generate.py"))["pages"]()[name]
    assert (PROJECT / "docs/reference" / name).read_text() == made, "run `make docs`"
    assert not re.findall(r"(?m)^.*(?:\|  \||: )$", made)


def test_every_model_table_and_view_is_in_the_manual(tmp_path):
    with read_database(tmp_path) as connection:
        query = "SELECT name FROM sqlite_schema WHERE type IN ('table', 'view')"
        tables = [
            name for (name,) in connection.execute(query) if not name.startswith(("_", "sqlite"))
        ]
    assert [name for name in (*tables, *MODEL_NAMES) if f"`{name}`" not in MANUAL] == []


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", re.sub(r"(?s)```.*?```", "", page.read_text()))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_readme_lists_every_page_and_no_link_is_broken():
    readme = PROJECT / "README.md"
    names = [str(page.relative_to(PROJECT)) for page in PAGES]
    assert [name for name in names if name not in readme.read_text()] == []
    for page in (readme, *PAGES):
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), f"{page.name} links to {name}"
            assert not anchor or anchor in anchors(target), f"{page.name}: {name}#{anchor}"


def test_every_page_that_the_code_names_exists():
    files = [PROJECT / "config.toml"] + [
        path
        for folder in ("daemon", "models", "deploy", "benchmarks")
        for path in (PROJECT / folder).rglob("*")
        if path.suffix in (".py", ".sh", ".yml", ".service", ".toml", ".html")
    ]
    named = {name for path in files for name in re.findall(r"docs/[\w/-]+\.md", path.read_text())}
    assert named and [name for name in named if not (PROJECT / name).exists()] == []
