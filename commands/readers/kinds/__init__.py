"""One reader for each kind of file: a table goes in, and events come out."""
