"""Describes the sets as data, from which form.js decides a new patient just as `contains` does."""

from typing import Any

from superlevel.regions.band import BandRegion
from superlevel.regions.boxes import BoxRegion
from superlevel.regions.model import terms as tree
from superlevel.regions.orthants import OrthantRegion
from superlevel.regions.region import Region
from superlevel.regions.score import ScoreRegion
from superlevel.results.findings import Findings
from superlevel.results.saving import plain_value

# IEEE 754 fixes every bit of these, so a browser agrees with NumPy. Of log or exp it does not.
_EXACT = {
    "negative", "absolute", "sqrt", "square", "add", "subtract", "multiply", "divide", "minimum",
    "maximum", "less", "less_equal", "greater", "greater_equal", "equal", "not_equal",
}  # fmt: skip


def form_data(found: Findings) -> dict[str, Any] | None:
    """Return None where a browser could not be exact."""
    sides = {
        side: _described(region) for side in ("lower", "upper") if (region := getattr(found, side))
    }
    return None if None in sides.values() else plain_value(sides)


def _described(region: Region) -> dict[str, Any] | None:
    if isinstance(region, OrthantRegion):
        region = BoxRegion(region.schema, *region.ends(), region.complement, None, ())
    if isinstance(region, BoxRegion):
        return {"kind": "boxes", **region.to_dict()}
    if isinstance(region, ScoreRegion):
        return {"kind": "score", **region.to_dict()} if region.table else None
    assert isinstance(region, BandRegion)
    if region.domain.points is not None:  # they may be patients' rows
        return None
    if all(_is_exact(node) for term in region.predictor.terms for node in term.expression.walk()):
        return {"kind": "band", **region.to_dict()}
    if (stretches := region.stretches) is None:
        return None
    lows, highs = stretches.starts.T, stretches.starts.T.copy()
    if stretches.along is not None:
        highs[:, stretches.along] = stretches.ends
    boxes = BoxRegion(region.schema, lows, highs, False, region.domain, ())
    return {"kind": "boxes", **boxes.to_dict(), "outside": region.upper}


def _is_exact(node: tree.Expression) -> bool:
    if isinstance(node, tree.Operation):
        return node.name in _EXACT
    return not isinstance(node, tree.Custom)
