"""Derived indices, whose levels follow from those of their underlyings."""
