"""The use cases that record events."""
