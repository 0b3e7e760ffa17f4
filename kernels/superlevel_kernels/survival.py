"""The Kaplan–Meier estimate, and its derivative in each patient's weight."""

from superlevel_kernels.compiling import Flags, Floats, kernel, step


@step
def _tied(time: Floats, event: Flags, start: int) -> tuple[int, int]:
    """Return the end of a run of equal times, and the events in it."""
    stop, events = start, 0
    while stop < len(time) and time[stop] == time[start]:
        events += event[stop]
        stop += 1
    return stop, events


@kernel
def jackknife(
    time: Floats, event: Flags, n: int, at: float, area: bool, pseudo: Floats, hazard: Floats
) -> float:
    """Return the chance of being event-free beyond `at` or, if `area`, its integral up to there.

    Of the n patients, `time` has those who left by `at`, in order. `pseudo` gets their
    infinitesimal-jackknife pseudo-values, and `hazard` the cumulative hazard of censoring that
    each ran. Both have one more place, for what all the other patients share.
    """
    survival, integral, previous, start = 1.0, 0.0, 0.0, 0
    while start < len(time):
        stop, events = _tied(time, event, start)
        integral += survival * (time[start] - previous)
        pseudo[start] = integral
        survival *= 1 - events / (n - start)
        previous, start = time[start], stop
    estimate = integral + survival * (at - previous) if area else survival

    credit, censoring, start = 0.0, 0.0, 0
    while start < len(time):
        stop, events = _tied(time, event, start)
        survivors = n - start - events
        # What hangs on this step of the curve: all of the estimate, or the area still to come.
        stake = (estimate - pseudo[start] if area else estimate) * n / max(survivors, 1)
        credit += stake * events / (n - start)
        before = censoring  # events come before censorings at one time
        if time[start] < at:
            censoring += (stop - start - events) / max(survivors, 1)
        for i in range(start, stop):
            pseudo[i] = estimate + credit - stake * event[i]
            hazard[i] = before if event[i] else censoring
        start = stop
    pseudo[len(time)], hazard[len(time)] = estimate + credit, censoring
    return estimate
