"""Puts other regions in a selection."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from superlevel.regions.region import Region
from superlevel.results.findings import Findings

Found = TypeVar("Found", bound=Findings)


def decided(region: Region, values: np.ndarray, upper: bool) -> np.ndarray:
    """Mark the rows that a lower set selects, or that an upper set rules out."""
    return region._holds(values) != upper


def with_regions(
    found: Found, lower: Region | None, upper: Region | None, strict: Findings | None, **fields: Any
) -> Found:
    """Count the rows again, and drop what spoke only of the old regions."""
    sample = found._sample
    assert sample is not None
    values = sample.covariates.values
    selected = sample.selected if lower is None else lower._holds(values)
    return replace(
        found,
        lower=lower,
        upper=upper,
        n_selected=int(np.count_nonzero(selected)),
        n_upper=None if upper is None else int(np.count_nonzero(upper._holds(values))),
        critical_value=None,
        _sample=sample._replace(
            selected=selected, adjusted_pvalues=None, nested=None, strict=strict
        ),
        **fields,
    )
