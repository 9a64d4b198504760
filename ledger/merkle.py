"""The Merkle tree of RFC 9162, section 2.1, with SHA-256. A stream's leaves are its events' hashes, in order."""

from collections.abc import Sequence
from hashlib import sha256


def root(leaves: Sequence[bytes]) -> bytes:
    """One hash that stands for all the leaves and their order."""
    row = [_leaf(leaf) for leaf in leaves] or [sha256().digest()]
    while len(row) > 1:
        row = _row_above(row)
    return row[0]


def inclusion_path(leaves: Sequence[bytes], position: int) -> list[bytes]:
    """The hashes that lead from one leaf, counted from 0, up to the root."""
    if not 0 <= position < len(leaves):
        raise IndexError(f"a tree of {len(leaves)} leaves has none at {position}")
    row, path = [_leaf(leaf) for leaf in leaves], []
    while len(row) > 1:
        if position ^ 1 < len(row):
            path.append(row[position ^ 1])
        row, position = _row_above(row), position // 2
    return path


def is_included(leaf: bytes, position: int, size: int, path: Sequence[bytes], tree_root: bytes) -> bool:
    """Whether a path shows this leaf at this position of the tree with that size and root."""
    if not 0 <= position < size:
        return False
    node, siblings = _leaf(leaf), list(reversed(path))
    while size > 1:
        if position ^ 1 < size:
            if not siblings:
                return False
            node = _node(siblings.pop(), node) if position % 2 else _node(node, siblings.pop())
        position, size = position // 2, (size + 1) // 2
    return not siblings and node == tree_root


def _row_above(row: list[bytes]) -> list[bytes]:
    """Neighbours are paired, and an odd last node moves up unchanged. That builds the RFC's tree from below."""
    return [_node(row[i], row[i + 1]) if i + 1 < len(row) else row[i] for i in range(0, len(row), 2)]


def _leaf(data: bytes) -> bytes:
    return sha256(b"\x00" + data).digest()


def _node(left: bytes, right: bytes) -> bytes:
    return sha256(b"\x01" + left + right).digest()
