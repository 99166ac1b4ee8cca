"""Quantized taps for FIR filters.

`designed` starts from requirements, and `given` from the user's own taps. Both hand unquantized
taps to `rounding`, which judges its candidates on a `grid`. `fewest` then looks for a designed
filter with fewer adders.
"""
