"""Files and DataFrames as people have them, turned into events.

`files.read_all` reads the kinds that a ledger records, `tables.read_table` any other table, and
`text.decode_text` a text file. Nothing is imported here, so that `--help` can use `options` at no cost.
"""
