"""How much is read of a file that somebody else made."""

MIB = 1 << 20

SIZE_LIMIT_MIB = 1024
"""What a pack may unpack to, unless the user raises it."""
MOST_FILES = 10_000
LARGEST_EVENT = 256 * MIB
LARGEST_DOCUMENT = 4 * MIB
"""A manifest, a checkpoint or a key."""
