"""Small invented markets, day by day from Tuesday 2024-01-02."""

from datetime import date, timedelta

DAYS = [str(day) for n in range(400) if (day := date(2024, 1, 2) + timedelta(n)).weekday() < 5]
HALVES = "date,instrument,weight\n2024-01-02,A,0.5\n2024-01-02,B,0.5"


def prices(first=0, **series):
    """`prices(A="100 - 101")` has closes of A on the first and third weekday. A list does as well as a text."""
    rows = [
        f"{DAYS[first + t]},{name},{close}"
        for name, closes in series.items()
        for t, close in enumerate(closes.split() if isinstance(closes, str) else closes)
        if close != "-"
    ]
    return "\n".join(["date,instrument,close", *rows])


def moving(days):
    return [50 + t % 2 for t in range(days)]


def actions(*rows, columns="amount,shares,per"):
    """Each row starts with the number of its weekday."""
    lines = [f"{DAYS[int(row.partition(',')[0])]},{row.partition(',')[2]}" for row in rows]
    return "\n".join([f"ex_date,instrument,type,{columns}", *lines])


def pair(story, A, B=None, *, tables="", variants="GTR", **kinds):
    """An index of A and B at half each. B wavers around 50 unless it is given."""
    days = len(A.split() if isinstance(A, str) else A)
    kinds = {"compositions": HALVES, "prices": prices(A=A, B=B or moving(days))} | kinds
    return story.create(tables, variants=variants).give(**kinds)


def found(story, *options, status="holds"):
    """The findings of one status, as (weekday number or date, kind, instrument)."""
    rows = [row for row in story.rows("check", story.code, *options, status=None) if row["status"] == status]
    return [(DAYS.index(r["date"]) if r["date"] in DAYS else r["date"], r["finding"], r["instrument"]) for r in rows]


def published(story):
    return list(story.levels("--published"))
