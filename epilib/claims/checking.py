"""What a chapter calls to put its numbers beside the printed ones."""

import json
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from epilib.claims.claim import (
    DETAIL,
    HEADLINE,
    HOLDS,
    Claim,
    half_unit,
    is_ambiguous,
    printed_number,
    require_clear,
    shared_mark,
    within,
)
from epilib.claims.finding import Finding, Value, is_truth, numbers_in, to_json
from epilib.claims.ledger import find_claims, read_ledger
from epilib.claims.rows import (
    COLUMNS,
    Row,
    claims_table,
    printed_text,
    reason,
    recomputed_text,
    row,
)
from epilib.errors import InputError, warn

__all__ = ["COLUMNS", "printed_text", "recomputed_text"]  # released books import these

# While the book is built or checked, this names the file that collects the values.
RESULTS_VARIABLE = "EPILIB_RESULTS"
WORDED_NUMBER = re.compile(r"(?s)\A(about|cerca de|over|under|[<>]|) *(.*?) *(%?)\Z")
RELATIONS = {"over": ">", ">": ">", "under": "<", "<": "<"}


@dataclass(frozen=True)
class Comparison:
    """Claims with their recomputed values. It shows as a table."""

    results: list[tuple[Claim, Value]]
    merged: dict[str, Claim] = field(default_factory=dict)  # by the id that was given

    def rows(self) -> list[tuple[str, str, str, str]]:
        """Each claim, its printed value, ours, and the verdict as in `check --json`."""
        claims = [claim for claim, _ in self.results] + list(self.merged.values())
        return [
            (*r[:3], r.verdict if ":" in r.verdict else claim.verdict)
            for claim, r in zip(claims, self._rows(), strict=True)
        ]

    @property
    def outcomes(self) -> list[str]:
        """The outcome that each value earns."""
        return [claim.outcome_for(value) for claim, value in self.results]

    def _rows(self) -> list[Row]:
        notice = "{} is merged into this claim, so the row shows the recorded result."
        return [row(claim, value) for claim, value in self.results] + [
            row(claim, claim.recorded)._replace(note=notice.format(old))
            for old, claim in self.merged.items()
        ]

    def __repr__(self) -> str:
        return "\n".join([" | ".join(COLUMNS), *map(str, self._rows())])

    def _repr_html_(self) -> str:
        return str(claims_table(self._rows()))


def check(values: Mapping[str, Any]) -> Comparison:
    """Compare recomputed `values`, keyed by claim id, with the ledger.

    Give a number for a printed number. Give a `Finding` for a statement, or where there
    are several readings. A value that departs from the ledger is marked in the table
    and raises nothing, so you are free to change a chapter's inputs.
    """
    claims = find_claims(values)
    merged = {key: claim for key, claim in claims.items() if key != claim.id}
    results = [
        (claim, _plain(claim, values[key]))
        for key, claim in claims.items()
        if key not in merged
    ]
    if path := os.environ.get(RESULTS_VARIABLE):
        lines = "".join(json.dumps([c.id, to_json(v)]) + "\n" for c, v in results)
        # In one write, since other chapters may be adding to the file too.
        with Path(path).open("ab", buffering=0) as log:
            log.write(lines.encode())
    return Comparison(results, merged)


def judge(
    what: str, printed: str | bool, value: Any, *, decimal: str = ""
) -> Comparison:
    """The outcome of one claim, with no ledger: `judge("R0", "1,59", 1.593)`.

    `printed` is the source's text: "1,59", "1.57 to 1.60", "about 300", "over 2" or
    "under 5%". It is True for a statement. `value` is a number, a `Finding`, or None if
    the source gives too little. `decimal`, "." or ",", settles a text such as "1,494".
    """
    fields: dict[str, Any] = {"note": "None.", "outcome": HOLDS, "decimal": decimal}
    if isinstance(printed, str):
        ((word, printed, unit),) = WORDED_NUMBER.findall(printed.strip())
        fields["unit"] = unit
        fields["approximate"] = word in ("about", "cerca de")
        fields["relation"] = RELATIONS.get(word, "=")
    claim = Claim("", "", "", "", what, printed, **fields)
    value = _plain(replace(claim, id=what), value)
    if value is not None and not np.isfinite(numbers_in(value)).any():
        raise InputError(f"The value given for {what!r} is not a finite number.")
    outcome, why = claim.outcome_for(value), reason(claim, value)
    return Comparison(
        [(replace(claim, outcome=outcome, note=why, recorded=value), value)]
    )


def what_holds(chapter: str, ids: Iterable[str] | None = None) -> Comparison:
    """The ledger's rows for `ids`, or for a chapter's headline claims.

    A chapter with no headline shows its supporting claims.
    """
    claims = read_ledger([chapter]).claims
    shown = [c for c in claims if c.weight == HEADLINE]
    shown = shown or [c for c in claims if c.weight != DETAIL]
    if ids is not None:
        shown = list(find_claims(ids).values())
    return Comparison([(claim, claim.recorded) for claim in shown])


def matching_cells(printed: ArrayLike, values: ArrayLike, decimal: str = "") -> int:
    """How many `values` round to the `printed` ones, given as text such as "0,250".

    `decimal` is the table's decimal mark, "." or ",", if no cell shows which it is.
    """
    texts, numbers = np.asarray(printed, dtype=object), np.asarray(values, dtype=float)
    if texts.shape != numbers.shape:
        raise InputError(
            f"The printed table is {texts.shape} but the values are {numbers.shape}."
        )
    cells = [str(text) for text in texts.flat]
    mark = decimal or shared_mark(cells)
    if not mark and any(map(is_ambiguous, cells)):
        doubt = 'Commas are taken to mark thousands. If not, give `decimal=","`.'
        warn("ambiguous-comma", doubt)
    mark = mark or "."
    require_clear(cells, mark)
    pairs = zip((_read(text, mark) for text in texts.flat), numbers.flat, strict=True)
    return sum(within(float(value), *target) for target, value in pairs)


@lru_cache(maxsize=2**14)  # a table is often compared with many candidates
def _read(text: str, mark: str) -> tuple[float, float]:
    return float(printed_number(text, mark)), half_unit(text, mark)


def chance_of_match(
    printed: str, values: ArrayLike, tolerance: float | None = None, decimal: str = ""
) -> float:
    """The share of wrong numbers, within a factor of 1.5, that some value would match.

    Below one in twenty, a match with `printed` is evidence and not luck. The
    `tolerance` is half a unit of its last digit, unless given.
    """
    require_clear([printed], decimal)
    centre = float(printed_number(printed, decimal))
    margin = half_unit(printed, decimal) if tolerance is None else tolerance
    low, high = sorted([centre / 1.5, centre * 1.5])
    if low == high:
        raise InputError("No range of wrong numbers lies around a printed 0.")
    numbers = np.sort(np.asarray(values, dtype=float), axis=None)
    numbers = numbers[np.isfinite(numbers)]
    starts, ends = (np.clip(numbers + s * margin, low, high) for s in (-1, 1))
    starts[1:] = np.maximum(starts[1:], ends[:-1])  # count an overlap once
    return float((ends - starts).sum() / (high - low))


def _plain(claim: Claim, value: Any) -> Value:
    if value is None:
        return None
    if isinstance(value, Finding):
        if (value.holds is not None) != claim.is_statement:
            fix = "give `holds`" if claim.is_statement else "leave out `holds`"
            kind = "statement" if claim.is_statement else "number"
            raise InputError(f"Claim {claim.id!r} is a {kind}: {fix}.")
        return value
    if is_truth(value) != claim.is_statement or np.ndim(value):
        wanted = "True or False" if claim.is_statement else "one number"
        raise InputError(
            f"Claim {claim.id!r} takes {wanted}, or a Finding, not {value!r:.60}."
        )
    return bool(value) if claim.is_statement else float(value)
