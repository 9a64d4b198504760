"""An invented market's closes, written again as people and vendors write them."""

import csv

DIALECTS = {
    # Ten times the close gives most of them a separator, and leaves the levels as they are.
    "thousands separators": ("date,instrument,close", lambda i, day, name, c: f'{day},{name},"{float(c) * 10:,.3f}"'),
    "currency signs": ("date,instrument,close", lambda i, day, name, c: f"{day},{name},${c}"),
    "CRSP's layout": (
        "PERMNO,date,PRC",
        lambda i, day, name, c: f"{name},{day.replace('-', '')},{'' if i % 7 else '-'}{c}",
    ),
    "EODHD's layout": ("Code,Ex,Date,Close,Adjusted_close", lambda i, day, name, c: f"{name},US,{day},{c},{c}"),
    "NSE's layout": (
        "SYMBOL,SERIES,CLOSE,TIMESTAMP",
        lambda i, day, name, c: f"{name},{'EQ' if i % 10 else 'BE'},{c},{day}" + f"\n{name},N1,5,{day}" * (i % 20 == 1),
    ),
}


def write_dialect(dialect, plain, path):
    header, line = DIALECTS[dialect]
    with plain.open(newline="") as source, path.open("w") as file:
        rows = csv.reader(source)
        next(rows)
        file.write(header + "\n")
        file.writelines(line(i, *row) + "\n" for i, row in enumerate(rows))
    return path
