"""How the record differs from files and from a recalculation: the differences, their causes, and the notices."""
