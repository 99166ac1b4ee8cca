import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from rtl_gen import tones
from rtl_gen._errors import CheckError
from rtl_gen.tones._detection.algorithm import algorithm_for
from rtl_gen.tones._detection.highpass import design_highpass
from rtl_gen.tones._dsp import native
from rtl_gen.tones._dsp.cycles import estimate
from rtl_gen.tones._dsp.program import Program, ratio, value
from rtl_gen.tones._dsp.ranges import prove
from rtl_gen.tones._limits import RANGES
from rtl_gen.tones._receiver import to_words
from rtl_gen.tones._systems import SYSTEMS


def leaky(gain, pole=0.5):
    program = Program()
    state = program.state("y")
    program.sample[state] = (program.input * (gain * 16384) + state * (pole * 16384)).rounded(14)
    program.outputs = {"news": value(1), "y": state}
    return program, state


def test_the_bound_of_a_first_order_filter_is_its_geometric_sum():
    program, state = leaky(0.25, -0.5)
    low, high = prove(program).intervals[state]
    assert -low == high == pytest.approx(32768 * 0.25 / (1 - 0.5), abs=3)


@pytest.mark.parametrize(("gain", "pole"), [(0.51, 0.5), (0.5, -0.5), (0.0001, 1)])
def test_a_state_that_could_wrap_is_refused(gain, pole):
    with pytest.raises(CheckError, match="could wrap"):
        prove(leaky(gain, pole)[0])


def test_a_counter_that_could_leave_its_bounds_is_refused():
    program, _ = leaky(0.25)
    counter = program.state("count", (0, 100))
    program.frame[counter] = counter + 1
    with pytest.raises(CheckError, match="the state count could wrap"):
        prove(program)


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_worst_input_comes_close_to_the_proved_bound_and_no_further(system):
    algorithm = algorithm_for(system, "bandpass", "standard", None)
    kernel = native.Kernel(algorithm.program, algorithm.ranges, fixed=True)
    response = np.eye(1, 512)[0]
    for number, section in enumerate(design_highpass(SYSTEMS[system]).sections):
        response = signal.lfilter(section.b, section.a, response)
        worst = np.where(response[::-1] < 0, 32767, -32768).astype(np.int16)
        memory = kernel.new_state(1)
        kernel.run(memory, np.tile(worst[:, None], kernel.lanes), 0)
        row = [state.name for state in algorithm.program.states].index(f"highpass{number}_1")
        bound, _ = algorithm.ranges.intervals[algorithm.program.states[row]]
        assert -32768 <= bound <= memory[0, row, 0] < 0.995 * bound


def test_the_high_pass_filter_is_scipys_elliptic():
    design, hz = design_highpass(SYSTEMS["dtmf"]), np.linspace(10, 3990, 400)
    peak = np.abs(design.at(0.5))
    attenuation = -20 * np.log10(np.abs(design.at(np.linspace(0, 440, 999) / 8000)).max() / peak)
    reference = signal.ellip(5, 0.1, attenuation, 0.96 * 697, "highpass", fs=8000, output="sos")
    expected = np.abs(signal.sosfreqz(reference, hz, fs=8000)[1])
    assert attenuation > 43
    assert np.abs(design.at(hz / 8000)) / peak == pytest.approx(expected, abs=1e-4)


@settings(max_examples=12)
@given(
    st.sampled_from(list(SYSTEMS)),
    st.sampled_from(["bandpass", "notch"]),
    st.fixed_dictionaries(
        {
            name: st.floats(*RANGES[name]) | st.sampled_from(RANGES[name])
            for name in ("low_louder_db", "high_louder_db", "snr_db", "echo_db")
        }
    ),
    st.floats(0, 1) | st.just(1),
)
def test_nothing_wraps_whatever_the_limits(system, detector, limits, reach):
    limits |= {"tolerance_percent": 0, "tolerance_hz": reach * SYSTEMS[system].margins.widest_hz}
    algorithm = algorithm_for(system, detector, "standard", limits)
    program, ranges = algorithm.program, algorithm.ranges
    assert all(ranges.is_word(state) for state in program.states if state not in program.bounds)


def test_a_ratio_is_close_to_the_true_quotient_and_stays_a_word():
    program, _ = leaky(0.25)
    first, second = (program.state(name, (-(2**31) + 1, 2**31 - 1)) for name in "ab")
    program.outputs = {"news": value(1), "ratio": ratio(first, second)}
    kernel = native.Kernel(program, prove(program), fixed=True)
    memory, random = kernel.new_state(64), np.random.default_rng(0)
    memory[:, 2] = 2 ** random.uniform(0, 30, memory[:, 2].shape)
    memory[:, 1] = memory[:, 2] * random.uniform(-2, 2, memory[:, 2].shape)
    memory[0, 1:, :3] = [[2**31 - 1, -(2**31) + 1, 0], [0, 1, 0]]
    reports = kernel.run(memory, np.zeros((32, 64 * kernel.lanes), np.int16), 1)
    exact = (memory[:, 1] / np.maximum(memory[:, 2], 1)).ravel() * 16384
    assert reports[:, -1] == pytest.approx(np.clip(exact, -32767, 32767), abs=3)


@pytest.mark.parametrize("fixed", [True, False])
def test_every_instruction_set_gives_the_same_bits(fixed):
    algorithm, features = (
        algorithm_for("dtmf", "bandpass", "standard", None),
        native.host_features(),
    )
    usable = [entry for feature, entry in native.PROCESSORS.items() if features.get(feature)]
    columns = [tones.generate("159D", level_dbm0=6 - 3 * i, snr_db=12, seed=i) for i in range(16)]
    words, reports = to_words(np.column_stack(columns)), []
    for processor in (native.Processor(2), native.ANY_PROCESSOR, *usable):
        kernel = native.Kernel(
            algorithm.program, algorithm.ranges, fixed=fixed, processor=processor
        )
        reports.append(kernel.run(kernel.new_state(16 // kernel.lanes), words, 7).tolist())
    assert len(reports[0]) > 100
    assert all(other == reports[0] for other in reports)


def test_cycles_follow_the_operations():
    plain, _ = leaky(0.25)
    longer, state = leaky(0.25)
    second = longer.state("z")
    longer.sample[second] = (state * 4096 + second * 4096).rounded(14)
    before, after = (estimate(program, prove(program)) for program in (plain, longer))
    # LT, MPY, LTP, MPY, APAC, ADD, SACH; one state; two coefficients.
    assert after.sample_cycles - before.sample_cycles == 7
    assert after.channel_words - before.channel_words == 1
    assert after.table_words - before.table_words == 2


@pytest.mark.parametrize("system", SYSTEMS)
def test_32_channels_fit_a_c50(system):
    cost = tones.budget(system)
    assert cost.fits
    assert cost.sample_cycles + cost.decision_cycles / 32 == cost.worst_cycles <= 156
    assert 32 * cost.channel_words < cost.total_words <= 9 * 1024 + 1056
    assert not tones.budget(system, 33).fits
