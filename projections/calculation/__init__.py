"""Index arithmetic: from facts to baskets and levels, with no database, clock or file."""

ENGINE = "2"
"""Raised whenever a change can alter a calculated number. Publications and cached states carry it."""
