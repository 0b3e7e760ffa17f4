"""Tolerates a share of false selections, by augmentation (van der Laan, Dudoit and Pollard 2004).

If a set has no false member, then any set that holds it and is at most 1 / (1 - q) times as
large has a false share of at most q.
"""

import math
import numbers
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from superlevel.basics.wording import claim_sentence, percent
from superlevel.errors import InputError
from superlevel.inputs.options import number
from superlevel.regions.band import BandRegion
from superlevel.regions.region import Region
from superlevel.regions.score import ScoreRegion
from superlevel.reshaping.replacing import decided, with_regions
from superlevel.results.findings import Findings

_HALVINGS = 32
_LARGEST_ALPHA = 1 - 1e-6


def allowing(found: Findings, false_share: float, population: Any) -> Findings:
    covariates = found.rows.covariates
    is_zero = isinstance(false_share, numbers.Real) and false_share == 0
    share = 0.0 if is_zero else number("false_share", false_share, 0, 1)
    for option, call in (("false_share", "allowing"), ("rules", "simplify")):
        if option in found.settings:
            raise InputError(f"This selection came from {call}. Call allowing on the original.")
    values = covariates.values
    if population is not None:
        if isinstance(found.regions[0], ScoreRegion):
            raise InputError(
                "A score's claim is tied to the trial's mix of patients: in another population, "
                "those who share a score may fare differently. Leave out population, or use iss "
                "or a model, whose claims are about each patient."
            )
        values = covariates.schema.encode(population, "population")
    if values.shape[1] == 0:
        raise InputError("population has no rows. Pass at least one patient.")

    regions = {region is found.upper: region for region in found.regions}
    marks = {upper: decided(region, values, upper) for upper, region in regions.items()}
    growth, family = [], _family(found)
    for upper, before in marks.items():
        count = np.count_nonzero(before)
        most = math.floor(int(count) / (1 - Fraction(repr(share))))
        barred = marks.get(not upper, before & False) & ~before  # nobody may be both in and out
        if count and (wider := _widest(partial(family, upper=upper), values, upper, most, barred)):
            regions[upper], marks[upper] = wider
        verb = "ruled out" if upper else "selected"
        growth.append(f"{verb} from {count:,} to {np.count_nonzero(marks[upper]):,}")

    among = f"the {values.shape[1]:,} rows of " + (
        "the data" if population is None else "the population"
    )
    whom = found.regions[0].whom.removesuffix("for every patient")
    whom = f"{whom}{', ' * bool(whom)}for all but at most {percent(share)} of the patients"
    claim = claim_sentence(found.quantity, found.tau, found.alpha, found.side, found.target, whom)
    note = (
        f"Allowing {percent(share)} to be wrong took the {' and the '.join(growth)}; it can gain a "
        f"factor of {1 / (1 - share):.3g} at most. Nothing is promised of any one patient, or of "
        "another population."
    )
    claim, notes = f"{claim[:-1]}, among {among}.", (*found.notes, note)
    settings = found.settings | {"false_share": share, "population": values.shape[1]}
    return with_regions(found, regions, found, claim=claim, notes=notes, settings=settings)


def _family(found: Findings) -> Callable[..., Region]:
    """Return the nested sets, from the selection's own at reach 0 to the widest at reach 1."""
    if found.rows.nested is None:

        def narrower_band(reach: float, upper: bool) -> Region:
            band = found.upper if upper else found.lower
            assert isinstance(band, BandRegion)
            return replace(band, constant=band.constant * (1 - reach))

        return narrower_band
    at_level, alpha = found.rows.nested(), found.alpha / len(found.regions)
    top = max(_LARGEST_ALPHA, alpha)
    return lambda reach, upper: at_level(alpha ** (1 - reach) * top**reach, upper)


def _widest(
    family: Callable[[float], Region],
    values: np.ndarray,
    upper: bool,
    most: int,
    barred: np.ndarray,
) -> tuple[Region, np.ndarray] | None:
    best, low, high, reach = None, 0.0, 1.0, 1.0
    for _ in range(_HALVINGS):
        marks = decided(region := family(reach), values, upper)
        count = np.count_nonzero(marks)
        if count > most or (marks & barred).any():
            high = reach
        else:
            best, low = (region, marks), reach
            if count == most or reach == 1:
                break
        reach = (low + high) / 2
    return best
