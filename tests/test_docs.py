import re
import runpy

import pytest

from inflowd.store.database import read_database
from inflowd_models.methods.registry import MODEL_NAMES
from support.outside import PROJECT

PAGES = sorted((PROJECT / "docs").glob("*.md"))
MANUAL = "\n".join(page.read_text() for page in PAGES)


@pytest.mark.parametrize("name", ["commands.md", "configuration.md"])
def test_the_reference_pages_are_current_and_explain_everything(name):
    made = runpy.run_path(str(PROJECT / "docs/generate.py"))["pages"]()[name]
    assert (PROJECT / "docs" / name).read_text() == made, "run `make docs`"
    assert not re.findall(r"(?m)^.*\|  \|$", made)


def test_every_model_table_and_view_is_in_the_manual(tmp_path):
    with read_database(tmp_path) as connection:
        query = "SELECT name FROM sqlite_schema WHERE type IN ('table', 'view')"
        tables = [
            name for (name,) in connection.execute(query) if not name.startswith(("_", "sqlite"))
        ]
    assert [name for name in (*tables, *MODEL_NAMES) if f"`{name}`" not in MANUAL] == []


def test_the_readme_lists_every_page_and_no_link_is_broken():
    readme = PROJECT / "README.md"
    assert [page.name for page in PAGES if f"docs/{page.name}" not in readme.read_text()] == []
    for page in (readme, *PAGES):
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
