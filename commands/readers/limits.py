"""How much a file may contain. Each limit is far above real files, and stops a broken one early."""

MIB = 1 << 20
GIB = 1 << 30

FILE_BYTES = 4 * GIB
UNPACKED_BYTES = 4 * GIB
WHOLE_FILE_BYTES = GIB
"""This applies to workbooks and JSON documents, which are read into memory whole."""
PACKING_RATIO = 250
"""Tables shrink about tenfold. A file that unpacks to far more than that is not a table."""
CELLS = 1_000_000_000
SHEET_CELLS = 50_000_000
SHEET_ROWS = 1 << 20
SHEET_TEXT = 256 * MIB
"""A workbook stores a repeated text once, and its reader copies it for every cell."""
COLUMNS = 50_000
LINE_BYTES = 8 << 20
CELL_LENGTH = 10_000
IDENTIFIER_LENGTH = 100
DIGITS = 50
EXPONENT = 30
YEARS = range(1800, 2200)
TITLE_ROWS = 200
PROBLEMS = 1_000
"""Reading a file stops at this many problems."""

# The limits of a layout.
LAYOUT_BYTES = 256 << 10
LAYOUT_RULES = 100
PATTERN_SIZE = 2_000
"""The instructions of a compiled pattern. Matching takes at most this many steps for each character."""
ALL_PATTERNS_SIZE = 10_000
PHRASE_LENGTH = 500

# The limits of a pack.
MOST_FILES = 10_000
LARGEST_EVENT = 256 * MIB
LARGEST_DOCUMENT = 4 * MIB
"""This applies to a manifest, a checkpoint and a key."""
