"""What the user said of the preparation. The data did not show it, so it is worded as theirs."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from neo_oscinfer._support.text import listing

Provenance = Mapping[str, Any]
_SIDES = ("before", "after")


class _Claim(NamedTuple):
    clause: str
    subject: str


def _claims_in(provenance: Provenance) -> Iterator[_Claim]:
    """The claims among the options of one analysis."""
    options = provenance.get("options", {})
    drive = options.get("drive")
    if isinstance(drive, str):
        unit = f"unit {listing([drive])}"
        yield _Claim(
            f"{unit} is a recorded drive, which acts on the others",
            f"The role of {unit} as the drive",
        )
    elif drive is False:
        yield _Claim("the preparation has no common drive", "The absence of a common drive")
    if options.get("partner"):
        yield _Claim(
            "the cell is coupled to a partner that was not recorded",
            "The presence of an unrecorded partner",
        )
    if options.get("paired") and "groups" not in options:  # a comparison pairs recordings instead
        yield _Claim("the k-th events of all the trains belong together", "The matching of events")


def _analyses_in(provenance: Provenance) -> list[Provenance]:
    """The provenance of each analysis behind a comparison, or else that of the one analysis."""
    return [analysis for side in _SIDES for analysis in provenance.get(side, ())] or [provenance]


def is_driven(provenance: Provenance) -> bool:
    """Whether a recorded drive was named for any analysis behind the result."""
    drives = [analysis.get("options", {}).get("drive") for analysis in _analyses_in(provenance)]
    return any(isinstance(drive, str) for drive in drives)


def _scopes(provenance: Provenance) -> dict[_Claim, str]:
    """Each claim, with the recordings of a comparison that it is about, unless that is all."""
    claims = [claim for analysis in _analyses_in(provenance) for claim in _claims_in(analysis)]
    scopes = {}
    for claim in dict.fromkeys(claims):
        parts, is_about_all = [], True
        for side in _SIDES:
            holds = [claim in _claims_in(analysis) for analysis in provenance.get(side, ())]
            is_about_all &= all(holds)
            if any(holds):
                parts.append(f"{'the' if all(holds) else 'some'} recordings {side}")
        scopes[claim] = "" if is_about_all else f" (for {' and '.join(parts)})"
    return scopes


def claims_to_user(provenance: Provenance) -> list[str]:
    """A sentence for each claim, addressed to the user who made it."""
    scopes = _scopes(provenance)
    return [f"You stated that {claim.clause}{scopes[claim]}." for claim in scopes]


def claims_for_methods(provenance: Provenance) -> list[str]:
    """A sentence for each claim, addressed to the readers of a paper."""
    scopes = _scopes(provenance)
    return [f"{claim.subject} was stated by the experimenter{scopes[claim]}." for claim in scopes]
