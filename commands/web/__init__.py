"""The read-only explorer and its JSON API. Both ask the views that the command line asks."""
