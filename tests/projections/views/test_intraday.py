"""Indicative levels. A is at 100 and B at 50, at half each, so a point of A is 5 and a point of B is 10."""

import gc
import gzip
import json
import sys
from itertools import islice

import pytest
from hypothesis import given
from hypothesis import strategies as st

from commands import Ledger
from commands.readers.quotes import read_quotes
from ledger.errors import Refused
from tests.benchmarks.intraday import feed
from tests.projections.findings.markets import DAYS, actions, pair, prices

HOURS = '[intraday]\nstart = 09:00:00\nend = 09:01:00\ntimezone = "Europe/Berlin"'


def text(lines, columns="instrument,price"):
    return "\n".join([f"timestamp,{columns}", *(f"{DAYS[1]}T{line}" for line in lines.split())]) + "\n"


def levels(story, lines, *options, columns="instrument,price"):
    rows = story.rows("intraday", "T", *options, input=text(lines, columns))
    return [(row["timestamp"][11:19], float(row["level"])) for row in rows]


def test_a_level_every_15_seconds_counts_the_quotes_up_to_it_and_records_nothing(story):
    version = pair(story, "100").version()
    assert levels(story, "10:00:01,A,102 10:00:15,A,104 10:00:46,B,51") == [
        ("10:00:15", 1000 + 4 * 5),
        ("10:00:30", 1000 + 4 * 5),
        ("10:00:45", 1000 + 4 * 5),
        ("10:01:00", 1000 + 4 * 5 + 10),
    ]
    assert story.version() == version


def test_each_variant_starts_from_its_own_opening_basket(story):
    pair(story, "100", variants="PR GTR", actions=actions("1,A,dividend,4,,", "1,B,split,,2,1"))
    assert levels(story, "10:00:00,A,96 10:00:00,B,25") == [("10:00:00", 1000 - 4 * 5), ("10:00:00", 1000)]
    assert levels(story, "10:00:00,A,96", "--variant", "GTR") == [("10:00:00", 1000)]


def test_quotes_at_the_closes_give_the_closing_levels(story):
    pair(story, "100 97.13", "50 17.29", variants="PR GTR", actions=actions("1,A,dividend,4,,", "1,B,split,,3,1"))
    closing = [float(row["level"]) for row in story.rows("levels", "T", "--from", DAYS[1])]
    assert [level for _, level in levels(story, "16:00:00,A,97.13 16:00:00,B,17.29")] == closing


def test_levels_are_given_only_within_the_rulebooks_hours(story):
    pair(story, "100", tables=HOURS)
    assert levels(story, "08:59:00+01:00,A,102 08:00:20Z,A,104 09:05:00+01:00,A,120") == [
        *((time, 1000 + 2 * 5) for time in ("08:00:00", "08:00:15")),
        *((time, 1000 + 4 * 5) for time in ("08:00:30", "08:00:45", "08:01:00")),
    ]
    assert levels(story, "07:00:00,A,102") == levels(story, "12:00:00,A,102") == []


def test_hours_may_run_overnight(story):
    pair(story, "100", tables="[intraday]\nstart = 23:00:00\nend = 06:00:00")
    (row,) = story.rows("intraday", "T", input=f"timestamp,instrument,price\n{DAYS[0]}T23:30:00,A,102")
    assert (row["timestamp"], float(row["level"])) == (f"{DAYS[0]}T23:30:00Z", 1000 + 2 * 5)


@pytest.mark.parametrize(
    ("price", "expected"), [("last", [110, 108]), ("midpoint", [(101 + 103) / 2, (101 + 105) / 2])]
)
def test_the_rulebook_chooses_last_price_or_midpoint(story, price, expected):
    pair(story, "100", tables=f'[intraday]\nprice = "{price}"')
    found = levels(story, "10:00:00,A,110,101,103 10:00:15,A,108,,105", columns="instrument,last,bid,ask")
    assert [level for _, level in found] == [500 + 5 * each for each in expected]


def test_exchange_rates_move_the_level_directly_inverted_or_crossed(story):
    pair(story, "100", instruments="instrument,currency\nA,GBX", fx=f"date,base,quote,rate\n{DAYS[0]},GBP,USD,1.25")
    found = levels(story, "10:00:00,GBP/USD,1.3 10:00:15,USD/GBP,0.8")
    assert [level for _, level in found] == [500 + 500 * 1.3 / 1.25, 1000]
    crossed = levels(story, "10:00:00,EUR,USD,1.08 10:00:15,EUR,GBP,0.9", columns="base,quote,rate")
    assert [level for _, level in crossed] == [1000, pytest.approx(500 + 500 * (1.08 / 0.9) / 1.25)]


@pytest.mark.parametrize("lines", ["10:00:00,A,80 10:00:15,KID,40", "10:00:00,KID,40 10:00:15,A,80"])
def test_a_spin_off_moves_no_level_whichever_trades_first(story, lines):
    pair(story, "100", actions=actions("1,A,spin_off,1,2,KID", columns="shares,per,other"))
    assert [level for _, level in levels(story, lines)] == [1000, 1000]


def test_a_child_counts_at_its_stated_price_in_its_own_currency_before_either_trades(story):
    """The child is 20 of A's 100, so it has 100 points, and the euro gains 10%."""
    spin_off = actions("1,A,spin_off,1,KID,20", columns="shares,other,price")
    rates = f"date,base,quote,rate\n{DAYS[0]},EUR,USD,1"
    pair(story, "100", actions=spin_off, instruments="instrument,currency\nKID,EUR", fx=rates)
    assert [level for _, level in levels(story, "10:00:00,B,50 10:00:15,EUR/USD,1.1")] == [1000, 1010]


@pytest.mark.parametrize("order", ["A,80 B,40 KID,20", "KID,20 B,40 A,80", "B,40 KID,20 A,80"])
def test_a_child_of_two_parents_moves_no_level_whichever_trades_first(story, order):
    pair(story, "100", actions=actions("1,A,spin_off,1,1,KID", "1,B,spin_off,1,2,KID", columns="shares,per,other"))
    lines = " ".join(f"10:0{minute}:00,{quote}" for minute, quote in enumerate(order.split()))
    assert {level for _, level in levels(story, lines)} == {1000}


def test_a_ticker_finds_its_member_and_other_names_are_counted(story):
    pair(story, "100", instruments="instrument,ticker\nA,ALD")
    result = story.cli("intraday", "T", "--format", "json", input=text("10:00:00,ALD,102 10:00:00,Z,5"))
    assert json.loads(result.stdout) == [{"timestamp": f"{DAYS[1]}T10:00:00Z", "variant": "GTR", "level": "1010.00"}]
    assert "of no member" in result.stderr
    assert "kept their last price: B." in result.stderr


@pytest.mark.parametrize(
    ("line", "why"),
    [
        (f"{DAYS[1]}T10:00:20,A,1O2,,", 'price "1O2" is not a number'),
        (f"{DAYS[1]}T10:00:20,A,0,,", "above zero"),
        (f"{DAYS[1]}T10:00:20,A,10200,,", "far from its opening price"),
        (f"{DAYS[1]}T10:00:20,A,,103,101", "is above the ask"),
        (f"{DAYS[1]}T10:00:20,A,10", "3 cells"),
        (f"{DAYS[1]}T09:00:00,A,90,,", "comes after the level"),
        (f"{DAYS[1]}T10:00:16,B,49,,", "older than the quote of B"),
        (f"{DAYS[2]}T10:00:20,A,90,,", f"is not on {DAYS[1]}"),
        ("soon,A,90,,", 'timestamp "soon"'),
        pytest.param("x" * 30_000, "longer than", id="long"),
    ],
)
def test_a_bad_line_is_reported_and_skipped(story, line, why):
    before = text("10:00:15,A,102,, 10:00:17,B,50,,", "instrument,price,bid,ask")
    result = pair(story, "100").cli("intraday", "T", input=f"{before}{line}\n{DAYS[1]}T10:00:30,B,51,,\n")
    assert [row.split()[-1] for row in result.stdout.splitlines()[1:]] == ["1010.00", "1020.00"]
    assert "line 4" in result.stderr
    assert why in result.stderr


@pytest.mark.parametrize(
    "feed",
    [
        "Quotes of the day\n\nTime Stamp;Symbol;Last Price;\n03.01.2024 15:00:00;A;102,5;\n;;;",
        'date,time,ticker,price\n"Jan 3, 2024",3:00:00 PM, A ,$102.50',
        "ts|instrument|price\n1704294000000|A|102.5",
        "timestamp\tinstrument\tprice\n2024/01/03 10:00 -05:00\tA\t1.025e2",
        '{"timestamp": 1704294000, "instrument": "A", "price": 102.500}',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16-le"])
def test_a_feed_may_be_written_as_files_are(tmp_path, feed, encoding):
    (tmp_path / "feed").write_text(feed, encoding)
    (quote,) = read_quotes(str(tmp_path / "feed"), lambda line, why: pytest.fail(why))
    assert (quote.moment.isoformat(), quote.name, quote.last) == ("2024-01-03T15:00:00+00:00", "A", 102.5)


def test_a_date_with_two_readings_needs_the_day_to_be_named(story):
    feed = "timestamp,instrument,price\n03/01/2024 10:00:00,A,102"
    message = pair(story, "100").refusal("intraday", "T", input=feed)
    assert "2024-01-03 or 2024-03-01. Name the day with --on" in message
    assert "no quote that can be used" in message
    assert [row["level"] for row in story.rows("intraday", "T", "--on", DAYS[1], input=feed)] == ["1010.00"]


def test_a_file_may_be_packed_json_lines(story):
    path = story.folder / "quotes.jsonl.gz"
    path.write_bytes(gzip.compress(b'{"time": "2024-01-03T10:00:00Z", "symbol": "A", "last": 102.1}\n[\n'))
    frame = Ledger(pair(story, "100").db).intraday("T", path)
    assert list(frame["level"]) == [1000 + 10.5]
    assert frame.attrs["notes"][0] == "line 2: it is no JSON object"


def test_what_gives_no_level_at_all_is_refused(story):
    pair(story, "100")
    assert "no header of quotes" in story.refusal("intraday", "T", input=prices(A="100"))
    assert "no calculation day" in story.refusal("intraday", "T", "--on", "2024-01-06", input=text("10:00:00,A,1"))
    assert "Import later prices" in story.refusal("intraday", "T", "--on", DAYS[3], input=text("10:00:00,A,1"))
    assert "is not known" in story.refusal("create", story.rulebook('[intraday]\ntimezone = "Berlin"'))


@given(st.binary(max_size=60) | st.text('0123456789-T:+.e,"{}A/\n', max_size=60).map(str.encode), st.booleans())
def test_junk_is_skipped_or_refused(tmp_path, junk, has_header):
    path, skipped = tmp_path / "junk", []
    path.write_bytes(b"timestamp,instrument,price\n" * has_header + junk)
    try:
        assert list(read_quotes(str(path), lambda line, why: skipped.append(line))) == []
    except Refused:
        assert not has_header


def test_a_quote_takes_the_same_steps_whatever_the_number_of_members():
    def steps(members):
        count = 0

        def trace(frame, event, argument):
            nonlocal count
            count += 1
            return trace

        # A name's first quote takes fewer steps than its later ones, so both indices get the same quotes.
        with feed(members, 400, quoted=20) as ticks:
            outer = sys.gettrace()
            gc.disable()  # Hypothesis has a callback on the collector, whose steps would count.
            sys.settrace(trace)
            try:
                list(islice(ticks, 4))  # Two more levels of two variants, and not the notes at the end.
            finally:
                sys.settrace(outer)
                gc.enable()
        return count

    assert 400 < steps(20) == steps(1000)
