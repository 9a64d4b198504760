"""Layouts: declarative descriptions of vendors' files, bundled or written by a user."""
