"""The demo: an invented market, and the product's story told on it."""
