"""The names of the bundled templates."""

TEMPLATES = (
    *("ucits", "two-stage", "fast-entry", "low-volatility", "momentum", "dividend-growers", "coverage"),
    "sector-neutral",
)
