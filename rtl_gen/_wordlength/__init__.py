"""Word lengths: the fewest bits that cannot overflow and that keep the noise and error limits."""

from rtl_gen._wordlength.assign import DataLimits, SizedGraph, assign_word_lengths

__all__ = ["DataLimits", "SizedGraph", "assign_word_lengths"]
