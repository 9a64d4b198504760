"""The treatment of each corporate action."""
