"""What the sources print, and whether the chapters recompute it."""

from epilib.claims.checking import (
    chance_of_match,
    check,
    judge,
    matching_cells,
    what_holds,
)
from epilib.claims.finding import Choice, Finding, Readings, identity

__all__ = [
    "Choice",
    "Finding",
    "Readings",
    "chance_of_match",
    "check",
    "identity",
    "judge",
    "matching_cells",
    "what_holds",
]
