"""What was said against what the facts now give: the differences, their causes, and the notices."""
