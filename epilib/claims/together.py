"""How many claims hold at once. Matches under different readings do not add up."""

from collections.abc import Sequence

import pandas as pd

from epilib.claims.claim import Claim
from epilib.claims.finding import combinations
from epilib.errors import InputError

SCORE = 0  # a column's name that no choice's title can be


def best_reading(claims: Sequence[Claim]) -> tuple[int, dict[str, str]]:
    """The most claims that one reading gives, and its option for each choice."""
    options = [getattr(claim.recorded, "options", {}) for claim in claims]
    first: dict[str, list[str]] = {}
    best = pd.DataFrame({SCORE: [0]})
    for number, (claim, own) in enumerate(zip(claims, options, strict=True)):
        for title, labels in own.items():
            if set(first.setdefault(title, labels)) != set(labels):
                raise InputError(
                    f"The choice {title!r} has the options {first[title]} in one "
                    f"claim and {labels} in another."
                )
        shared = [title for title in own if title in best]
        matches = combinations(own).assign(_matched=claim.matched(claim.recorded) or 0)
        best = best.merge(
            matches, on=shared or None, how="inner" if shared else "cross"
        )
        best[SCORE] += best.pop("_matched")
        # Of readings that agree in all that later claims look at, keep the best.
        later = [t for t in best if any(t in other for other in options[number + 1 :])]
        best = best.sort_values(SCORE, ascending=False, kind="stable")
        best = best.drop_duplicates(later) if later else best.head(1)
    reading = best.iloc[0].to_dict()
    return int(reading.pop(SCORE)), reading
