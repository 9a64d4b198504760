"""A name has one meaning in the source, and the tests are laid out as the source is."""

import ast
from collections import defaultdict
from pathlib import Path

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
