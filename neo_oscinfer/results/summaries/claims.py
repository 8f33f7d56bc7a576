"""What the user said of the preparation. The data did not show it, so it is worded as theirs."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from neo_oscinfer._support.text import listing

Provenance = Mapping[str, Any]
_SIDES = ("before", "after")


class _Claim(NamedTuple):
    clause: str
    subject: str


def _own_claims(made: Provenance) -> Iterator[_Claim]:
    options = made.get("options", {})
    if isinstance(drive := options.get("drive"), str):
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
    if options.get("paired") and "groups" not in options:  # or it is a comparison's own
        yield _Claim("the k-th events of all the trains belong together", "The matching of events")


def analyses_in(made: Provenance) -> list[Provenance]:
    """A comparison has the provenance of each analysis behind it."""
    return [own for side in _SIDES for own in made.get(side, ())] or [made]


def is_driven(made: Provenance) -> bool:
    return any(isinstance(own.get("options", {}).get("drive"), str) for own in analyses_in(made))


def _scope(claim: _Claim, made: Provenance) -> str:
    """Which recordings of a comparison the claim is about, unless it is all."""
    holds = {side: [claim in _own_claims(own) for own in made.get(side, ())] for side in _SIDES}
    if all(map(all, holds.values())):
        return ""
    parts = [f"{'the' if all(x) else 'some'} recordings {n}" for n, x in holds.items() if any(x)]
    return f" (for {' and '.join(parts)})"


def _claims(made: Provenance) -> list[tuple[_Claim, str]]:
    claims = dict.fromkeys(claim for own in analyses_in(made) for claim in _own_claims(own))
    return [(claim, _scope(claim, made)) for claim in claims]


def claims_to_user(made: Provenance) -> list[str]:
    return [f"You stated that {claim.clause}{scope}." for claim, scope in _claims(made)]


def claims_for_methods(made: Provenance) -> list[str]:
    return [
        f"{claim.subject} was stated by the experimenter{scope}." for claim, scope in _claims(made)
    ]
