"""The rulebook: its schema, its parser, and the ones that ship with the package."""
