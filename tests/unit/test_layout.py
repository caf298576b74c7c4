"""The engine stays in parts that a newcomer can take in. import-linter holds the order of its layers."""

import ast
import re
from collections import Counter

from support import ROOT, cli

ENGINE = ROOT / "core" / "parcelrisk"
MODULES = [path for path in ENGINE.rglob("*.py") if path.name != "__init__.py"]


def test_no_package_holds_over_a_quarter_of_the_engine():
    lines = Counter()
    for path in MODULES:
        lines[path.relative_to(ENGINE).parts[0]] += len(path.read_bytes().splitlines())
    assert [name for name, count in lines.items() if count > lines.total() / 4] == []


def test_no_package_has_over_fifteen_loose_files():
    of_plugin = [path for path in (ROOT / "plugin").rglob("*.py") if path.name != "__init__.py"]
    sizes = Counter(path.parent for path in MODULES + of_plugin)
    assert [folder for folder, count in sizes.items() if count > 15] == []


def test_every_public_class_and_function_has_a_docstring():
    lacking = [
        f"{path.name}: {node.name}"
        for path in MODULES
        for node in ast.parse(path.read_bytes()).body
        if isinstance(node, ast.FunctionDef | ast.ClassDef)
        and node.name[0] != "_"
        and not ast.get_docstring(node)
    ]
    assert lacking == []


def test_the_architecture_page_names_files_that_exist():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    named = re.findall(r"`([\w/]+(?:\.py|\.json|/))`", page)
    assert len(named) > 40
    stored = ("summary.json",)
    homes = (ENGINE, ROOT, ROOT / "plugin")
    assert [
        name for name in named if name not in stored and not any((home / name).exists() for home in homes)
    ] == []


def test_help_opens_with_an_example_and_the_usual_flags():
    opening, usual, *groups = re.split(r"\n(?=\w[\w, ]+:\n)", cli("run", "--help").stdout)
    assert "parcelrisk run --buildings" in opening
    flags = [re.findall(r"^  (?:-h, )?(--[a-z-]+)", group, re.MULTILINE) for group in (usual, *groups)]
    assert flags[0] == ["--buildings", "--hazard", "--library", "--parcels", "--zones", "--out"]
    assert max(map(len, flags)) <= 15
