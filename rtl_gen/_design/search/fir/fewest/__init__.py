"""The search for the symmetric FIR filter with the fewest adders.

Unlike `rounding`, it starts from no one unquantized filter, but from all that meet the `limits`.
`zeros` chooses which taps to leave out, and `beam` gives the others integer values; both steer by
the `centre` of what is left. `trials` shares the work among their choices. For a short filter,
`proof` then searches exhaustively, with the bounds of `simplex`. `search` runs them all.
"""
