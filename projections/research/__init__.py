"""Research on an index: backtests, statistics, attribution and factsheets. Nothing here is recorded."""
