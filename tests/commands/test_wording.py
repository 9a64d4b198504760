import ast
import inspect
import pickle
import re
from datetime import date
from pathlib import Path

import pytest
from pandas import DataFrame

from commands import Ledger
from commands import public as indexledger
from commands.readers.options import ReadOptions
from commands.wording import flag, for_command_line, for_http, for_python, in_terms, method_name
from ledger.advice import Call, Option, joined, worded
from ledger.errors import refusal
from projections.audit.defects import Defect, Verification
from tests.promises.interface import commands
from tests.story import closes

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.parametrize(
    ("advice", "command_line", "python", "http"),
    [
        (Option("last", date(2024, 3, 1)), "--to 2024-03-01", 'last="2024-03-01"', "to=2024-03-01"),
        (Option("known_at"), "--known-at", "`known_at`", "known_at"),
        (Option("waived", True), "--waived", "waived=True", "waived=true"),
        (Call("import"), "`import`", "`import_data()`", "`import`"),
        (
            Call("void", "T", 7, reason=...),
            "`indexledger void T 7 --reason ...`",
            '`void("T", 7, reason=...)`',
            "`indexledger void T 7 --reason ...`",
        ),
    ],
)
def test_each_front_door_words_advice_in_its_own_terms(advice, command_line, python, http):
    said = [worded("Try " + advice + ".", door) for door in (for_command_line, for_python, for_http)]
    assert said == [f"Try {words}." for words in (command_line, python, http)]


def test_an_option_that_maps_names_is_repeated_on_the_command_line_and_a_dictionary_in_python():
    advice = Option("columns", {"close": "Last Price", "date": ...})
    assert for_command_line(advice) == '--column close="Last Price" --column date=...'
    assert for_python(advice) == 'columns={"close": "Last Price", "date": ...}'


def test_advice_survives_joining_and_the_way_to_another_process():
    error = refusal([joined(" or ", [Option("first"), Option("last")]) + " is wrong."], cure="Use " + Call("log") + ".")
    arrived = pickle.loads(pickle.dumps(error))
    assert worded(arrived.message, for_command_line) == "--from or --to is wrong.\nUse `log`. Nothing was recorded."


def test_a_users_own_text_is_never_reworded():
    assert worded('There is no instrument "--to". Leave out ' + Option("instrument") + ".", for_http) == (
        'There is no instrument "--to". Leave out instrument.'
    )


def test_python_gets_plain_text_however_deep_the_advice_lies():
    text = "Give " + Option("cache", False)
    worded_result = in_terms({"T": Verification("T", findings=[Defect("cache", 1, text)], notes=[text])}, for_python)[
        "T"
    ]
    said = [worded_result.findings[0].problem, *worded_result.notes]
    assert [(type(each), each) for each in said] == [(str, "Give cache=False")] * 2
    assert worded(text, for_command_line) == "Give --no-cache"


def test_an_error_of_a_use_case_is_in_pythons_terms(story):
    story.create().give(prices=closes(jan02="A 10"))
    with pytest.raises(indexledger.Refused, match="with `reason`") as refused:
        indexledger.Ledger(story.db).import_data(
            "T", DataFrame({"date": ["2024-01-02"], "instrument": "A", "close": 11})
        )
    assert type(refused.value.args[0]) is str and "--" not in str(refused.value)


def nodes(*folders):
    for folder in folders:
        for path in sorted((ROOT / folder).rglob("*.py")):
            yield from (
                (f"{path.relative_to(ROOT)}:{getattr(node, 'lineno', 0)}", node)
                for node in ast.walk(ast.parse(path.read_text()))
            )


def test_all_advice_in_the_source_can_be_followed_on_the_command_line_and_in_python():
    flags = {name: set(command["named"]) for name, command in commands().items()}
    keywords = {
        name: set(inspect.signature(method).parameters)
        for name, method in inspect.getmembers(Ledger, inspect.isfunction)
    }
    for names in keywords.values():
        names |= set(vars(ReadOptions())) if "reading" in names else set()
    without_method = {"demo", "rulebook", "serve", "keygen", "check-proof", "clear-cache"}
    all_flags = set().union(*flags.values())
    all_keywords = set().union(*keywords.values()) | {name[2:].replace("-", "_") for name in flags["serve"]}
    seen, wrong = 0, []
    for place, node in nodes("ledger", "projections", "commands"):
        kind = getattr(getattr(node, "func", None), "id", None)
        if kind not in ("Option", "Call") or not isinstance(node.args[0], ast.Constant):
            continue
        name, seen = node.args[0].value, seen + 1
        if kind == "Option":
            is_known = name in all_keywords and {flag(name), flag(name, is_off=True)} & all_flags
        else:
            options = {each.arg for each in node.keywords if each.arg}
            is_known = name in flags and set(map(flag, options)) <= flags[name]
            is_known &= name in without_method or options <= keywords.get(method_name(name), set())
            is_known &= name in without_method or method_name(name) in keywords
        wrong += [] if is_known else [f"{place} {ast.unparse(node)}"]
    assert seen > 50 and wrong == []


def test_no_text_in_the_ledger_or_its_projections_names_a_flag():
    found = list(nodes("ledger", "projections"))
    docstrings = {node.value for _, node in found if isinstance(node, ast.Expr)}
    texts = [(place, node.value) for place, node in found if isinstance(node, ast.Constant) and node not in docstrings]
    naming = [place for place, text in texts if isinstance(text, str) and re.search(r"(?<![\w-])--[a-z]", text)]
    # The README inside a pack is part of the stored format, and is the same through every front door.
    assert [place.partition(":")[0] for place in naming] == ["projections/audit/pack_contents.py"]
