"""What the guarantee of a model rests on, in words."""

from collections.abc import Sequence

from superlevel.regions.model.terms import Term


def model_sentence(model: str, link: str, terms: Sequence[Term]) -> str:
    names = [term.name for term in terms]
    listed = ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")
    return f"The claim rests on the model being right: {model}, {link} link, terms {listed}."


def variance_name(robust: bool) -> str:
    return "the robust (HC3) covariance" if robust else "the model's variance"


def guarantee_sentence(family: str, link: str, robust: bool) -> str:
    if (family, link) == ("normal", "identity") and not robust:
        return "The guarantee is exact for independent normal errors of one variance."
    return (
        f"The guarantee is asymptotic, for independent patients, and uses {variance_name(robust)}."
    )
