import pickle
from datetime import date

import pytest

from commands.wording import for_command_line, for_http, for_python
from ledger.advice import Call, Option, joined, worded
from ledger.errors import refusal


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
