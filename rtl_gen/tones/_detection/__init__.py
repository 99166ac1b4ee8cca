"""The receiver's algorithm: a high-pass filter, one of two detectors, and the decision."""
