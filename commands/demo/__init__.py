"""The demo: an invented market, and a tour of the main commands on it."""
