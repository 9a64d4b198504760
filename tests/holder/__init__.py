"""A holder who cannot be cheated: a plain brokerage account that the gross level must follow.

`script` invents what happens, and `exchange` prices it into a `market`. `holder` follows that market with an `account`,
and shares no code with the engine. `comparison` sets the two side by side, and `shrinker` cuts a difference down.
"""
