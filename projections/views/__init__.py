"""The answers to queries, as tables that every front door can show."""
