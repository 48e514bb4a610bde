"""The frequency by other means than gridtempo's: scipy's transfer functions."""

import numpy as np
from scipy import signal

REFERENCE = {
    "nominal_hz": 60,
    "base_mw": 500,
    "inertia_s": 4,
    "damping": 1,
    "droop": 0.05,
    "reheat_s": 8,
    "fast_share": 0.3,
    "agc_gain": 0,
}


def transfer_function(keys):
    """From the imbalance in MW to the deviation in Hz."""
    s = np.polynomial.Polynomial([0, 1])
    lag = 1 + keys["reheat_s"] * s
    governors = (1 + keys["fast_share"] * keys["reheat_s"] * s) / keys["droop"]
    numerator = -lag * keys["nominal_hz"] / keys["base_mw"]
    denominator = (2 * keys["inertia_s"] * s + keys["damping"]) * lag + governors
    if keys["agc_gain"]:
        numerator *= s
        denominator = denominator * s + keys["agc_gain"] * lag
    return signal.lti(numerator.trim().coef[::-1], denominator.trim().coef[::-1])


def response_hz(keys, steps, duration_s, resolution_s=0.002):
    """Times, and the frequency at each, after `steps` of the imbalance: pairs of a time in s and MW."""
    time_s = np.arange(round(duration_s / resolution_s) + 1) * resolution_s
    _, per_mw = signal.step(transfer_function(keys), T=time_s)
    return time_s, keys["nominal_hz"] + sum(mw * np.interp(time_s - start_s, time_s, per_mw) for start_s, mw in steps)
