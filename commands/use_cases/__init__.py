"""One module for each command that records or proves. It loads, calls a procedure of the projections, and saves."""
