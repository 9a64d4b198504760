"""The files that funds and vendors take each day."""
