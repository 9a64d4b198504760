"""Checks that a stream is what it claims to be, and the evidence that an outsider can check."""
