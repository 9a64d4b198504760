"""Each option that a refusal suggests makes the import work, on the command line and in Python."""

import shlex

import pytest

from commands import Ledger
from commands.readers.files import read_all
from commands.readers.options import ReadOptions
from commands.wording import for_command_line, for_python
from ledger.advice import Option
from ledger.errors import Refused

OWN_VALUES = {"instrument": "A", "date": "2024-01-02", "base": "EUR", "kind": "prices"}
"""What a reader would fill in where a hint names only the option."""

REFUSED = [
    ("prices", "date,instrument,close\n01/02/2024,A,1\n01/03/2024,A,1"),
    ("prices", 'date,instrument,close\n2024-01-02,A,"1,234"'),
    ("prices", "date,instrument,adj close\n2024-01-02,A,1"),
    ("prices", "date,instrument,Close (adj)\n2024-01-02,A,1"),
    ("prices", "date,instrument,close,volumn\n2024-01-02,A,1,5"),
    ("prices", "date,instrument,close\n2024-01-02,A,1\n2024-01-02,B,x"),
    ("prices", "date,close\n2024-01-02,1"),
    ("download", "date,A,B\n2024-01-02,1,2"),
    ("fx", "date,USD,GBP\n2024-01-02,1.1,0.8"),
    ("fx", "observation_date,DEXVZUS\n2024-01-02,1.1"),
    ("fx", "date,base,quote,multiplier,rate\n2024-01-02,JPY,USD,100,0.7"),
    ("interest", "date,SOFR\n2024-01-02,0.05"),
    ("interest", "date,INVENTED\n2024-01-02,0.05"),
    ("interest", "date,rate\n2024-01-02,0.05"),
    ("series", "date,level\n2024-01-02,5"),
    ("dividends", "Date,Dividends\n2024-01-02,1"),
    ("compositions", "ticker,shares\nA,5"),
    ("compositions", "date,A,B\n2024-01-02,60,40"),
]


def hints(path):
    with pytest.raises(Refused) as refused:
        read_all([path], ReadOptions())
    options = [each for each in refused.value.message.advice if isinstance(each, Option)]
    filled = [each if each.value else Option(each.name, OWN_VALUES[each.name]) for each in options]
    return [each for each in filled if "NAME" not in str(each.value)]


@pytest.mark.parametrize(("name", "text"), REFUSED)
def test_a_hint_works_when_it_is_followed(story, name, text):
    path, ledger = story.write(f"{name}.csv", text), Ledger(story.create().db)
    assert hints(path)
    for hint in hints(path):
        assert "1 new" in story.cli(
            "import", "T", path, "--dry-run", *shlex.split(for_command_line(hint))
        ).stdout.replace("2 new", "1 new")
        assert ledger.import_data("T", path, dry_run=True, **eval(f"dict({for_python(hint)})")).events


def test_two_payments_of_one_day_are_told_apart_by_the_ids_that_a_layout_sets_aside(story):
    rows = "ticker,ex_dividend_date,cash_amount,id\nA,2024-01-03,1,x\nA,2024-01-03,2,y"
    path = story.write("polygon.csv", rows)
    story.create().cli("import", "T", path, *shlex.split(for_command_line(hints(path)[0])))
    assert [row["amount"] for row in story.rows("facts", "T", "actions")] == ["1", "2"]
