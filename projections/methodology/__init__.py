"""The decisions that a rulebook calls for: when, who, and at what weight. They are returned, never recorded."""
