"""The decisions that a rulebook calls for: when they fall, who is selected, and at what weight."""
