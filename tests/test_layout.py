"""A name has one meaning in the source, and the tests are laid out as the source is."""

import ast
import sys
import tomllib
from collections import defaultdict
from importlib.metadata import packages_distributions
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("ledger", "projections", "commands")

WITHOUT_SOURCE = {Path("ledger/store/faults")}
"""The store's tests under injected faults have helpers of their own, and so a folder of their own."""


def test_no_class_name_is_defined_twice():
    places = defaultdict(list)
    for file in (file for package in PACKAGES for file in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.ClassDef):
                places[node.name].append(str(file.relative_to(ROOT)))
    assert "Facts" in places
    assert {name: files for name, files in places.items() if len(files) > 1} == {}


def test_every_folder_of_tests_mirrors_a_source_folder():
    tests = ROOT / "tests"
    folders = {file.parent.relative_to(tests) for package in PACKAGES for file in (tests / package).rglob("*.py")}
    assert {folder for folder in folders if not (ROOT / folder / "__init__.py").exists()} == WITHOUT_SOURCE


def test_every_library_that_is_imported_is_declared():
    """A library that comes only with another one, or with the development tools, would be missing for a user."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = (each for name, group in project["optional-dependencies"].items() if name != "dev" for each in group)
    declared = {canonicalize_name(Requirement(each).name) for each in (*project["dependencies"], *extras)}
    parts_of_declared = {"anyio", "distributed", "markupsafe", "pydantic_core", "starlette"}
    imported = set()
    for file in (file for package in PACKAGES for file in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [each.name for each in node.names]
                imported |= {name.partition(".")[0] for name in names}
    libraries, makers = imported - sys.stdlib_module_names - {*PACKAGES} - parts_of_declared, packages_distributions()
    assert "pandas" in libraries
    assert {name for name in libraries if declared.isdisjoint(map(canonicalize_name, makers.get(name, ())))} == set()
