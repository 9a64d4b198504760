import csv
import gzip
import io
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from commands.readers.options import KINDS
from commands.readers.vocabulary import SCHEMAS
from ledger.errors import Refused
from ledger.events.market import ClosesRecorded, Quote

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("either_way")]

DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y", "%B %d, %Y", "%Y%m%d", "%Y-%m-%dT23:30:00-05:00"]
quotes = st.builds(
    Quote,
    st.decimals("0.0001", "9999999", places=4),
    st.none() | st.decimals("0.01", "999", places=2),
    st.none() | st.integers(0, 10**12).map(Decimal),
)
names = st.sampled_from(["NA", "0005", "TRUE", "BRK.B", "A,B", "Nestlé", "100%"])
markets = st.dictionaries(
    st.dates(date(1990, 1, 1), date(2030, 1, 1)), st.dictionaries(names, quotes, min_size=1), max_size=4
)


@given(markets, st.randoms(use_true_random=True))
@settings(max_examples=80)
def test_the_same_facts_in_any_dialect_give_the_same_events(files, market, random):
    market[date(2024, 1, 25)] = {"NA": Quote(Decimal("1.5"))}  # This row settles the formats.
    dates, marks, grouping = random.choice(DATES), random.choice([",.", ".,", " ,", "'."]), random.choice([",f", "f"])
    money, absent = random.choice(["", "$", "EUR "]), random.choice(["", "N/A", "null", "-"])

    def number(value, sign=""):
        return absent if value is None else sign + format(value, grouping).translate(str.maketrans(",.", marks))

    rows = [
        [day.strftime(dates), name, number(q.close, money), number(q.open), number(q.volume)]
        for day, of_day in market.items()
        for name, q in of_day.items()
    ]
    random.shuffle(rows)
    header = [random.choice([name, name.upper(), f" {name} "]) for name in ("date", "instrument", *Quote._fields)]
    order, trailing = random.sample(range(5), 5), [""] * random.randrange(2)
    table = [[row[i] for i in order] + trailing for row in (header, *rows)]
    writer = csv.writer(
        text := io.StringIO(),
        delimiter=random.choice(",;\t|"),
        lineterminator=random.choice(["\n", "\r\n", "\r"]),
        quoting=random.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]),
    )
    writer.writerows(
        [["Invented closes"], []] * random.randrange(2) + table + [[], ["Source: none"]] * random.randrange(2)
    )
    data = text.getvalue().encode(random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    events = files.read(random.choice([bytes, gzip.compress])(data)).events
    assert events == [ClosesRecorded.of(day, of_day) for day, of_day in sorted(market.items())]


JUNK = [
    "",
    "2024-01-02",
    "01/02/03",
    "A",
    "1",
    "-1",
    "1,5",
    "1e9999999999",
    "NaN",
    "USD",
    "US",
    '"',
    "split",
    "merger",
    "Total",
    "#",
    "\0",
    "²",
    "9" * 5000,
]
cells = st.sampled_from(JUNK) | st.text(max_size=6)


def ends_cleanly(files, content, **options):
    try:
        assert not any(event.problems() for event in files.read(content, **options).events)
    except Refused as refused:
        assert str(refused).endswith("Nothing was recorded.")


@given(st.sampled_from(KINDS), st.lists(st.lists(cells, max_size=9), max_size=4), st.booleans())
@settings(max_examples=150)
def test_junk_under_a_good_header_ends_cleanly(files, kind, rows, full):
    schema = SCHEMAS[kind]
    header = dict.fromkeys([*(need.split()[0] for need in schema.required), *(schema.columns if full else ())])
    ends_cleanly(files, "\n".join(map(",".join, [header, *rows])), kind=kind)


STARTS = [
    b"",
    b"PK\x03\x04",
    b"\x1f\x8b",
    b"PAR1\0",
    b"\xd0\xcf\x11\xe0",
    b"\xff\xfe",
    b'{"a":',
    b"[[",
    b"[{}",
    b"date,close\n",
]


@given(st.sampled_from(STARTS), st.binary(max_size=60) | cells.map(str.encode), st.sampled_from([None, *KINDS]))
@settings(max_examples=150)
def test_junk_bytes_end_cleanly(files, start, junk, kind):
    ends_cleanly(files, start + junk, kind=kind)
