"""The readers, which turn files and DataFrames into events.

`files.read_all` reads the kinds that a ledger records, `tables.read_table` any other table, and
`text.decode_text` a text file. Nothing is imported here, so that the help can use `options` at no cost.
"""
