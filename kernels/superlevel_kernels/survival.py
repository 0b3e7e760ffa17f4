"""The Kaplan–Meier and Aalen–Johansen estimates, and their derivatives in each patient's weight."""

from superlevel_kernels.compiling import Flags, Floats, kernel, step


@step
def _tied(time: Floats, event: Flags, cause: Flags, start: int) -> tuple[int, int, int]:
    """Return the end of a run of equal times, the events in it, and those of the cause."""
    stop, events, caused = start, 0, 0
    while stop < len(time) and time[stop] == time[start]:
        events += event[stop]
        caused += cause[stop]
        stop += 1
    return stop, events, caused


@kernel
def jackknife(
    time: Floats,
    event: Flags,
    cause: Flags,
    n: int,
    at: float,
    incidence: bool,
    area: bool,
    pseudo: Floats,
    hazard: Floats,
) -> float:
    """Return the chance of no `event` by `at` or, if `incidence`, that of one marked in `cause`.

    With `area`, return that curve's integral up to `at`. Of the n patients, `time` has those who
    left by `at`, in order. `pseudo` gets their infinitesimal-jackknife pseudo-values, and `hazard`
    the cumulative hazard of censoring that each ran. Both have one more place, for what all the
    other patients share.
    """
    survival, settled, previous, start = 1.0, 0.0, 0.0, 0
    while start < len(time):
        stop, events, caused = _tied(time, event, cause, start)
        worth = 0.0  # to the estimate, of one event of the cause at this time
        if incidence:
            worth = survival / (n - start) * (at - time[start] if area else 1.0)
            settled += worth * caused
        elif area:
            settled += survival * (time[start] - previous)
        pseudo[start], hazard[start] = settled, worth  # kept there for the second pass
        survival *= 1 - events / (n - start)
        previous, start = time[start], stop
    estimate = settled if incidence else settled + survival * (at - previous if area else 1.0)

    credit, censoring, start = 0.0, 0.0, 0
    while start < len(time):
        stop, events, caused = _tied(time, event, cause, start)
        survivors = n - start - events
        # What hangs on this step of the curve: the part of the estimate that is still to come.
        stake, prize = (estimate - pseudo[start]) * n / max(survivors, 1), hazard[start] * n
        credit += (stake * events - prize * caused) / (n - start)
        before = censoring  # events come before censorings at one time
        if time[start] < at:
            censoring += (stop - start - events) / max(survivors, 1)
        for i in range(start, stop):
            pseudo[i] = estimate + credit - stake * event[i] + prize * cause[i]
            hazard[i] = before if event[i] else censoring
        start = stop
    pseudo[len(time)], hazard[len(time)] = estimate + credit, censoring
    return estimate
