"""Split a signal into two bands at half the rate, and put it together again.

Each band holds aliases of the other, but they cancel in the difference of the two interpolators.
What is left is an allpass filter: every frequency comes back at its own level, a little later.
"""

import numpy as np

import rtl_gen

split = rtl_gen.Spec(band="split", stopband=0.3, attenuation_db=45, order=7)
analysis = rtl_gen.design(split.replace(decimate=2))
# The same edge and order give the same coefficients, which the cancellation depends on.
low_synthesis = rtl_gen.design(split.replace(band="lowpass", interpolate=2))
high_synthesis = rtl_gen.design(split.replace(band="highpass", stopband=0.2, interpolate=2))

x = np.random.default_rng(0).integers(-6000, 6000, 4096)
low, high = analysis.model().process(np.tile(x, 2)).T
y = low_synthesis.model().process(low) - high_synthesis.model().process(high)

# The input repeats, so the second half of the output is one clean period.
spectrum_in, spectrum_out = np.abs(np.fft.rfft(x)), np.abs(np.fft.rfft(y[len(x) :]))
error_db = 20 * np.log10(np.linalg.norm(spectrum_out - spectrum_in) / np.linalg.norm(spectrum_in))
print(f"The two spectra differ by {error_db:.0f} dB")
