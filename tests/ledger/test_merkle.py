import pytest

from ledger.merkle import inclusion_path, is_included, root
from projections.audit.standalone import merkle_root
from tests.ledger.rfc9162 import audit_path, tree_hash

TREES = [[b"leaf %d" % n for n in range(size)] for size in range(65)]


def test_every_root_up_to_64_leaves_is_the_rfcs():
    assert [root(leaves) for leaves in TREES] == [tree_hash(leaves) for leaves in TREES]
    assert [merkle_root(leaves) for leaves in TREES[1:]] == [tree_hash(leaves) for leaves in TREES[1:]]


def test_the_root_is_that_of_certificate_transparencys_test_vector():
    leaves = ["", "00", "10", "2021", "3031", "40414243", "5051525354555657", "606162636465666768696a6b6c6d6e6f"]
    expected = "5dc9da79a70659a9ad559cb701ded9a2ab9d823aad2f4960cfe370eff4604328"
    assert root([bytes.fromhex(leaf) for leaf in leaves]).hex() == expected


def test_every_path_up_to_64_leaves_is_the_rfcs_and_proves_its_leaf_alone():
    for leaves in TREES:
        size, top = len(leaves), tree_hash(leaves)
        for place, leaf in enumerate(leaves):
            path = audit_path(place, leaves)
            assert inclusion_path(leaves, place) == path
            assert is_included(leaf, place, size, path, top)
            assert not is_included(b"another", place, size, path, top)
            assert not any(is_included(leaf, other, size, path, top) for other in (place - 1, place + 1, place + 64))
            assert not is_included(leaf, place, size, [*path, top], top)
            assert size == 1 or not is_included(leaf, place, size, path[:-1], top)


@pytest.mark.parametrize("place", [-1, 3])
def test_a_leaf_outside_the_tree_has_no_path(place):
    with pytest.raises(IndexError):
        inclusion_path(TREES[3], place)
