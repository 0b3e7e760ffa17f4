"""Rewords the library's messages for someone who typed flags and has the file open."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from superlevel.errors import InputError

_OPTIONS = (
    "tau|alpha|side|theta|sigma2|rho|test|procedure|calibration|neighbourhoods|ties|hypotheses|"
    "workers|family|link|formula|covariance|region|draws|propensity|folds|n|replications|points|"
    "power|limit|checkpoint|scale|train|rules|at|exposure|adjust"
)
_REWORDINGS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"\bmethod='(dr|ipw)'", r"--estimator \1"),
        (r"\bbounds=\(low, high\)", "--bounds LOW HIGH"),
        (rf"\b({_OPTIONS})='([\w-]+)'", r"--\1 \2"),
        (rf"\b({_OPTIONS})=(\d)", r"--\1 \2"),
        (rf"(^|family, |response, )({_OPTIONS})(?= is | has | names )", r"\1--\2"),
        (r"\bhypotheses=m\b", "--hypotheses M"),
        (r"\b([Uu]se) (iss|glm|contrast)\b", r"\1 --method \2"),
        (r"\brng\b", "--seed"),
        (r"\bBounded\(low, high\)", "--test bounded"),
        (r"\bBounded\((?:low=)?([^,]+), (?:high=)?([^)]+)\)", r"--bounds \1 \2"),
        (
            r"\b(Binary|Quantile|Mean|SubGaussian|Gaussian)\([^()]*\)",
            lambda m: f"--test {m[1].lower()}",
        ),
        (r"\bthe Binary or the Quantile test", "--test binary or quantile"),
        (r"\bRecode (it|a binary outcome) as 0 and 1", "Name the level that is 1 with --success"),
        (r"\bLeave family and link out", "Leave --family and --link out"),
        (r"\bregion\['(.+?)'\]", r"--region \1"),
        (r"\bPass \(low, high\)", "Write it as LOW:HIGH"),
        (r", or pass the patients of interest as a frame of points", ""),
        (r"\bname fewer in region", "or name fewer with --region"),
        (r"(?<=') of X\b|(?<=covariates) in X\b", ""),
        (r"^false_share\b", "--false-share"),
        (r"\b(an earlier|a later) at\b", r"\1 --at"),
        (r"\bPass strata\b", "Pass --strata"),
        (r"\bout of strata\b", "out of --strata"),
        (r"pass `event == 2`", "pass --success 2"),
        (r"with `event > 0`", "with one --success for each"),
        (r"pass `event == 0`", "use --censored"),
        (r"with pseudo_outcomes\b", "with --at and --method iss or glm"),
        (r"\bor by_score\b", "or --method score"),
        (r"^X has", "The file has"),
    )
]
_ROW = re.compile(r"\brow (\d+)(?: \(index [^)]*\))?")


def in_flags(text: str) -> str:
    for pattern, replacement in _REWORDINGS:
        text = pattern.sub(replacement, text)
    return text


@contextmanager
def speaking_of_flags(where: Callable[[int], str] | None = None) -> Iterator[None]:
    """Reword the errors of library calls. `where` finds a 0-based row in the file."""
    try:
        yield
    except InputError as error:
        text = in_flags(str(error))
        if where is not None:
            text = _ROW.sub(lambda match: where(int(match[1])), text)
        raise InputError(text) from error
