"""Recordings: reading them block by block, and writing test signals."""
