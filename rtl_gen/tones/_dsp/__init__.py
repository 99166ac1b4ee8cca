"""A small branch-free DSP language, and everything that is derived from a program written in it.

The receiver is written once, as a `Program`. From that one object come the proof that nothing
wraps (`ranges`), the compiled model (`native`), the C source (`c_source`) and the cycle count
(`cycles`).
"""
