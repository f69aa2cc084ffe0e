"""The look that gifsicle's --lossy leaves."""

DEFAULT_LOSSINESS = 20


def look_for(lossiness: float) -> float:
    return round(max(100 - 3.3 * float(lossiness**0.42), 0), 1)
