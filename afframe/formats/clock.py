"""The sampling rate from the time of each sample."""

import numpy as np

from afframe.formats.labels import MS_PER_TIME_UNIT
from afframe.model import AfframeError

# Under a thousandfold, so that seconds and milliseconds cannot both fit.
PLAUSIBLE_HZ = (50, 40_000)


def rate_from_times(times: np.ndarray, unit: str = "") -> float | None:
    """The rate in Hz of evenly spaced times, which may be rounded. Gaps are refused.

    Without a unit, it is the one of s and ms that gives a plausible rate; None where neither does, or where the times
    may be counting samples.
    """
    step = _step(np.asarray(times, dtype=float))
    if unit.casefold() in MS_PER_TIME_UNIT:
        rates_hz = [1000 / (step[0] * MS_PER_TIME_UNIT[unit.casefold()])]
    elif unit or abs(step[0] - 1) < 1e-9:
        return None
    else:
        rates_hz = [rate for rate in (1 / step[0], 1000 / step[0]) if PLAUSIBLE_HZ[0] <= rate <= PLAUSIBLE_HZ[1]]
    if not rates_hz:
        return None
    # The roundest rate that the times allow, so that a rounded column gives 2034.5 and not 2034.4998.
    rounded = (round(rates_hz[0], digits) for digits in range(7))
    return next((rate for rate in rounded if abs(rate / rates_hz[0] - 1) <= step[1]), rates_hz[0])


def _step(times: np.ndarray) -> tuple[float, float]:
    """The mean step, and its relative uncertainty."""
    for row in np.flatnonzero(~(np.abs(times) < 1e100))[:1]:
        raise AfframeError(f"the time of sample {row + 1} is missing or not finite. Fill it in, or remove the column.")
    if len(times) < 2 or times[-1] - times[0] < 1e-100:
        raise AfframeError("the times must be two or more rising numbers.")
    times = times - times[0]
    count = np.arange(len(times)) - (len(times) - 1) / 2
    step = float(count @ times / (count @ count))
    spread = float(np.ptp(times - step * count))
    steps = np.diff(times)
    uneven = np.flatnonzero(np.abs(steps - np.median(steps)) > 0.5 * abs(step))
    # Coarse rounding makes uneven steps too, but many, and the times never stray further than one of them.
    resolution = steps[steps > 0].min()
    is_rounding = len(uneven) > 2 and spread <= 1.05 * resolution and steps.min() >= 0
    if step <= 0 or (len(uneven) and not is_rounding) or spread > 2 * max(step, resolution):
        row = uneven[0] if len(uneven) else int(np.argmax(np.abs(steps - step)))
        raise AfframeError(
            f"the times are not evenly spaced: samples {row + 1} and {row + 2} are {steps[row]:g} apart, and most are "
            f"{np.median(steps):g}. Rows are missing or repeated; save one unbroken segment."
        )
    return step, max(spread / times[-1] / 2, 1e-9)
