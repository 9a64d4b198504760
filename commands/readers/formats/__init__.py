"""File formats, each opened as a grid of text cells."""
