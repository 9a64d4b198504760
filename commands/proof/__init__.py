"""Verifying a ledger, and proving it to an outsider: checkpoints, keys, proofs of one event, and packs."""
