import numpy as np
import pytest
from scipy import signal

from moodwire_models.windowing.bands import band_powers
from moodwire_models.windowing.filtering import Conditioner
from moodwire_models.windowing.spans import Span
from tests.support.signals import simulate

RATES = [100, 125, 128, 199.5, 250, 256, 2048]


def filtered(function, sfreq):
    seconds = np.arange(np.ceil(3 * sfreq)) / sfreq
    return Conditioner(sfreq).window(Span(60.0, function(seconds)[None]))[0]


def gain(hertz, sfreq):
    sine, cosine = (
        filtered(lambda t, f=f: f(2 * np.pi * hertz * t), sfreq) for f in (np.sin, np.cos)
    )
    return np.hypot(sine, cosine).max()


@pytest.mark.parametrize("sfreq", RATES)
def test_the_gain_is_that_of_scipys_kaiser_band_pass(sfreq):
    hertz = np.array([0.5, 1, 2.5, 4, 10, 25, 42, 45, 47])
    taps = signal.firwin(1025, [2.5, 45], window=("kaiser", 7.5), pass_zero=False, fs=1024)
    expected = np.abs(signal.freqz(taps, worN=hertz, fs=1024)[1])
    np.testing.assert_allclose([gain(f, sfreq) for f in hertz], expected, atol=0.005)


@pytest.mark.parametrize("sfreq", RATES[1:])
@pytest.mark.parametrize("hertz", [49.5, 50, 50.5, 59.5, 60, 60.5])
def test_mains_hum_is_cut_by_70_db(sfreq, hertz):
    assert gain(hertz, sfreq) < 10 ** (-70 / 20)


@pytest.mark.parametrize("hertz", [100, 120, 150, 1000])
def test_nothing_folds_into_the_band_when_the_rate_is_lowered(hertz):
    assert gain(hertz, 2048) < 10 ** (-70 / 20)


@pytest.mark.parametrize("sfreq", RATES)
def test_a_level_and_a_drift_leave_no_trace(sfreq):
    assert np.abs(filtered(lambda t: 64_000 + 1000 * t, sfreq)).max() < 0.01


def test_the_output_is_that_of_scipys_causal_minimum_phase_filter():
    raw = simulate(3, sfreq=1024)[0] - 4200
    taps = signal.firwin(1025, [2.5, 45], window=("kaiser", 7.5), pass_zero=False, fs=1024)
    expected = signal.lfilter(signal.minimum_phase(taps, half=False), 1, raw)[1024::8]
    # scipy puts another floor under the stop band's logarithm, which moves the phase a little.
    assert np.std(filtered(lambda _: raw, 1024) - expected) < 0.02 * np.std(expected)


@pytest.mark.parametrize("sfreq", RATES)
def test_a_sine_comes_out_as_one_sine_with_no_seam_between_blocks(sfreq):
    window = filtered(lambda t: 100 * np.sin(2 * np.pi * 17.3 * t), sfreq)
    phases = 2 * np.pi * 17.3 * np.arange(256) / 128
    waves = np.c_[np.sin(phases), np.cos(phases)]
    assert np.abs(window - waves @ np.linalg.lstsq(waves, window)[0]).max() < 0.1


def test_band_powers_are_those_of_scipys_periodogram():
    window = np.random.default_rng(0).normal(0, 10, (3, 256))
    hertz, density = signal.periodogram(window, 128, "hann", detrend=False)
    edges = [(4, 8), (8, 13), (13, 30), (30, 45)]
    expected = [density[:, (low <= hertz) & (hertz < high)].sum(axis=1) / 2 for low, high in edges]
    np.testing.assert_allclose(band_powers(window), np.transpose(expected), rtol=1e-5)


def test_a_sine_has_half_its_squared_amplitude_in_its_own_band():
    sine = 20 * np.sin(2 * np.pi * 10.3 * np.arange(256) / 128)
    np.testing.assert_allclose(band_powers(sine), [0, 200, 0, 0], atol=0.1)
