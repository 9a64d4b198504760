"""The facts of an index as they were known at one version."""
