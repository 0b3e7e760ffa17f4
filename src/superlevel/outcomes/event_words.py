"""Tells from its words whether a column or a level marks those who had no event."""

import re
import unicodedata

# In English, French, German and Spanish, with no accents.
_CENSORED = r"[a-z]*(cnsr|censor|censur|zensier|zensur)[a-z]*"
_ALIVE = (
    r"[a-z]*alive[a-z]*|(is|still)?living|lived|(is|has)?surviv(ed|es|e|ing|ors?)"
    r"|(sur)?vivante?s?|en vie|viv[oa]s?|(sobre|super)viv(io|iente)|(uber|ueber)?leb(t|end)"
    r"|am leben"
)
_EVENT = (
    r"events?|evnt|dead|deaths?|died|deceased|expired|fatal|mortality|fail(ed|ure)?|disease"
    r"|relapsed?|recur(red|rence)?|progress(ed|ion)?|metastas[ie]s|tumou?r|cancer"
    r"|evenements?|deces|decedee?|morte?|rechute|recidive|maladie"
    r"|ereignis|tot|tod|(ver|ge)storben|rezidiv"
    r"|eventos?|muert[eoa]|fallecid[oa]|recaida|recidiva|progresion|enfermedad"
)
_NOT = r"(did ?|has ?|is ?)?(no|not|non|never|without|sans|pas( de?)?|aucun|nicht|keine?|ohne|sin)"
_FREE_OF = r"free (of|from)|libre de|no evidence of"
_LOST = (
    r"los[ts] (to )?(follow ?up|fu)|losttofollowup|ltfu?|^lost$|perdue?s? de vue"
    r"|perdid[oa]s? (de |en |al |del )?(el )?seguimiento|^ned$"
)

_HAD_EVENT = re.compile(
    rf"\b(({_NOT}|un) ?(cnsr|censor[a-z]*|censur[a-z]*|zensiert|{_ALIVE})"
    r"|death censored (?=graft|allograft))\b"
)
_NO_EVENT = re.compile(
    rf"\b({_ALIVE}|{_LOST}|(with )?({_NOT}|{_FREE_OF}) ?(({_EVENT}|die)( or | nor | )?)+"
    r"(?! ?(mortality|death))"
    # The status of "disease-free survival" is 1 for an event.
    r"|[a-z]+ ?(free|frei)(?! ?(surv|stat|event|interval|time)))\b"
)
_DEATH = re.compile(
    r"dead|death|died|deceased|expired|deces|decedee?|morte?|tot|(ver|ge)storben|muert[eoa]"
    r"|fallecid[oa]"
)
_NAMES_EVENT = re.compile(rf"\b({_EVENT}|with|avec|mit|con)\b")
# "non-fatal event" and "non-relapse mortality" are kinds of event.
_KIND_OF_EVENT = re.compile(rf"\bnon ?({_EVENT}) [a-z]")


def _words(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", plain)
    return " ".join(re.findall("[a-z]+", parted.lower()))


def reads_as_no_event(level: object) -> bool:
    """Is this level "Alive", "Censored" or the like? "Alive with relapse" names an event."""
    if not isinstance(level, str):
        return False
    words = _HAD_EVENT.sub(" event ", _words(level))
    if re.search(_CENSORED, words):
        return True
    rest, found = _NO_EVENT.subn(" ", words)
    return bool(found) and not (_NAMES_EVENT.search(rest) or _KIND_OF_EVENT.search(words))


def reads_as_death(level: object) -> bool:
    return isinstance(level, str) and bool(_DEATH.fullmatch(_words(level)))


def names_censoring(name: str | None) -> bool:
    """Does a column's name say that 1 means no event, as ADaM's CNSR and "alive" do?

    "cens" says nothing: it is 1 for an event in some trials.
    """
    return reads_as_no_event(name)
