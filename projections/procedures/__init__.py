"""What each command records, as functions from facts to the events of a draft. None needs a database."""
