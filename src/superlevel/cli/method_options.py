"""The options of each method, from the flags of `select`."""

from typing import Any

import superlevel as sl
from superlevel.cli.flags import given, listed
from superlevel.errors import InputError
from superlevel.files.columns.matching import match_level
from superlevel.inputs.options import listing

TESTS = ("auto", "binary", "bounded", "quantile", "mean", "subgaussian", "gaussian")
SCALES = {"sd": True, "rank": "rank", "none": False}


def _test(flags: Any, y: Any) -> Any:
    match flags.test:
        case "binary":
            return sl.Binary()
        case "bounded":
            bounds = flags.bounds if flags.treatment is None else y.bounds
            if bounds is None:
                raise InputError(
                    "--test bounded needs the outcome's limits. Pass --bounds LOW HIGH."
                )
            return sl.Bounded(*bounds)
        case "quantile":
            return sl.Quantile(flags.theta)
        case "subgaussian" if flags.boundary == "lil":
            return sl.SubGaussian(flags.sigma2, boundary="lil")
        case "subgaussian":
            return sl.SubGaussian(flags.sigma2, rho=flags.rho)
        case "mean":
            return sl.Mean(flags.rho) if given("rho") else sl.Mean()
        case "gaussian":
            return sl.Gaussian()
    return "auto"


def iss_options(flags: Any, y: Any) -> dict[str, Any]:
    passed = ("procedure", "calibration", "neighbourhoods", "ties", "hypotheses", "workers")
    options = {name: getattr(flags, name) for name in passed}
    return options | {"test": _test(flags, y), "scale": not flags.no_scale and SCALES[flags.scale]}


def score_options(flags: Any, y: Any) -> dict[str, Any]:
    return {"test": _test(flags, y), "train": flags.train, "workers": flags.workers}


def model_options(flags: Any, X: Any) -> dict[str, Any]:
    passed = ("family", "link", "formula", "covariance", "draws")
    region = {}
    for name, text in flags.region:
        if name not in X or name in region:
            raise InputError(f"--region names {name!r}. Name each of {listing(X)} at most once.")
        region[name] = _extent(name, text, X[name])
    return {name: getattr(flags, name) for name in passed} | {"region": region or None}


def _extent(name: str, text: str, values: Any) -> Any:
    if hasattr(values, "cat"):
        levels = values.cat.categories.tolist()
        found = [(word, match_level(word, levels)) for word in listed(text)]
        return [word if position is None else levels[position] for word, position in found]
    try:
        if ":" not in text:
            return {float(word) for word in text.split(",")}
        low, high = text.split(":")
        return float(low), float(high)
    except ValueError:
        raise InputError(f"--region is '{name}={text}'. Write it as {name}=LOW:HIGH.") from None
