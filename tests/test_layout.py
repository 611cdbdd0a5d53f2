"""The rules of docs/architecture.md that import-linter's layers cannot hold."""

import ast
import re
from graphlib import TopologicalSorter

import pytest

from support.outside import PROJECT

SQL = re.compile(
    r"\b(SELECT .*\bFROM|INSERT (OR \w+ )?INTO|UPDATE \S+ SET|DELETE FROM|PRAGMA|"
    r"(CREATE|ALTER|DROP) (TABLE|VIEW|INDEX))\b|\.execute(many|script)?\("
)


def name_of(path):
    return ".".join(path.relative_to(PROJECT).with_suffix("").parts[1:]).removesuffix(".__init__")


@pytest.fixture(scope="module")
def modules():
    paths = [*PROJECT.glob("daemon/**/*.py"), *PROJECT.glob("models/**/*.py")]
    return {name_of(path): path for path in paths}


def statements(path):
    return ast.parse(path.read_text("utf-8")).body


def imported_by(path, modules):
    """Inside functions and for type checkers too."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in modules else node.module for name in names)


def test_no_modules_import_each_other_in_a_circle(modules):
    graph = {name: set(imported_by(path, modules)) for name, path in modules.items()}
    assert "inflowd.service.cycle" in graph["inflowd.service.daemon"]
    # It raises an error that names the circle.
    TopologicalSorter(graph).prepare()


def test_sql_stands_only_in_the_store(modules):
    with_sql = [name for name, path in modules.items() if SQL.search(path.read_text("utf-8"))]
    assert "inflowd.store.forecasts" in with_sql
    assert [name for name in with_sql if not name.startswith("inflowd.store.")] == []


def test_a_folders_init_only_hands_names_on(modules):
    # The top one does so lazily, which takes a function.
    for name, path in modules.items():
        if path.name == "__init__.py" and name != "inflowd":
            for node in statements(path):
                is_list = ast.unparse(node).startswith("__all__ =")
                assert is_list or isinstance(node, ast.Expr | ast.ImportFrom), name
