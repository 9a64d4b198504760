"""Findings: recorded facts that are probably wrong, each with its evidence and its likely cure.

A day's findings depend on no later close, so that running daily meets the same ones as running once.
"""
