"""A claim and its result, worded for a reader. Chapters and the scorecard share it."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from epilib.claims.claim import (
    CANNOT_TELL,
    DEPENDS,
    HOLDS,
    Claim,
    half_unit,
    printed_number,
)
from epilib.claims.finding import Finding, Value, numbers_in
from epilib.claims.tables import html_table, tag

COLUMNS = ("Claim", "The author", "We get", "Outcome")


class Row(NamedTuple):
    title: str
    printed: str
    recomputed: str
    verdict: str  # the outcome in words, or the verdict of a ledger that has those
    readings: str  # the corrections, or such a ledger's count of readings
    note: str
    test: str

    def __str__(self) -> str:
        cells = " | ".join(filter(None, self[:-2]))
        return "\n    ".join(filter(None, [cells, self.note, self.test]))


def row(claim: Claim, value: Value) -> Row:
    word = outcome_text(claim) if claim.outcome else claim.verdict
    if problem := claim.problem(value):
        is_new = claim.recorded is None and problem.startswith("is new")
        problem = problem.removeprefix("is new; ")
        word = f"{'NEW' if is_new else 'CHANGED'}: {problem}"
    corrected = "; ".join(correction.what for correction in claim.corrections)
    return Row(
        claim.title,
        printed_text(claim),
        recomputed_text(claim, value),
        word,
        corrected and f"We corrected: {corrected}." or _count_text(claim, value),
        claim.note,
        _test_text(claim, value),
    )


def outcome_text(claim: Claim) -> str:
    corrected = claim.expected == HOLDS and claim.corrections
    return "holds once corrected" if corrected else claim.expected


def reason(claim: Claim, value: Value) -> str:
    """One sentence on why `value` earns its outcome, for a claim that has no note."""
    outcome, options = claim.outcome_for(value), getattr(value, "options", {})
    if outcome == CANNOT_TELL:
        rivals = " and ".join(claim.passing_rivals(value))
        return f"The test also passes {rivals}." if rivals else "There is no result."
    if outcome == DEPENDS:
        matched = np.reshape(claim.matched(value), [len(o) for o in options.values()])
        deciding = [t for i, t in enumerate(options) if np.diff(matched, axis=i).any()]
        return f"It depends on: {'; '.join(deciding)}."
    test = "in agreement with the source"
    if claim.approximate:
        test = "within a tenth of the printed number"
    elif claim.allowed_error is not None:
        test = "equal to the printed number, once rounded"
    elif not claim.is_statement and len(claim.texts) > 1:
        test = "inside the printed interval"
    negation = "" if outcome == HOLDS else "never " if options else "not "
    return f"Our result is {negation}{test}."


def claims_table(rows: Iterable[Row]) -> Markup:
    return html_table(
        "claims",
        ["Claim (and its place in the source)", *COLUMNS[1:]],
        (
            [
                tag("div", r.title)
                + _small(r.note)
                + _small(r.readings)
                + _folded(r.test),
                r.printed,
                r.recomputed,
                badge(r.verdict),
            ]
            for r in rows
        ),
    )


def _small(text: str) -> Markup:
    return tag("div", tag("small", text)) if text else Markup()


def _folded(test: str) -> Markup:
    title = tag("summary", "How we tested it")
    return tag("details", title + _small(test)) if test else Markup()


def badge(verdict: str) -> Markup:
    kind = verdict.partition(":")[0].lower().replace(" ", "-")
    return tag("span", verdict, f'class="verdict {kind}"')


def _count_text(claim: Claim, value: Value) -> str:
    if claim.outcome or not getattr(value, "options", {}):
        return ""
    matched = claim.matched(value)
    return f"{sum(matched):,} of {len(matched):,} reading{'s' * (len(matched) > 1)}"


def _test_text(claim: Claim, value: Value) -> str:
    options, passing = getattr(value, "options", {}), claim.passing_rivals(value)
    varied = "; ".join(title for title in options if len(options[title]) > 1)
    sentences = [
        claim.test,
        'The source says "about", so we allow a tenth.' * claim.approximate,
        claim.tolerance_reason,
        claim.assumes and f"Assumed: {claim.assumes}",
        varied and f"Varied: {varied}.",
        *(
            f"Rival, {name}: {recomputed_text(claim, rival)}, which "
            + ("passes too." if name in passing else "does not pass.")
            for name, rival in getattr(value, "rivals", {}).items()
        ),
    ]
    return " ".join(filter(None, sentences))


def printed_text(claim: Claim) -> str:
    """The published value as the reader should see it."""
    if claim.is_statement:
        return "stated"
    prefix = {"=": "about " * claim.approximate, ">": "over ", "<": "under "}
    margin = "" if claim.tolerance is None else f" (we allow {claim.tolerance:,g})"
    return _with_unit(f"{prefix[claim.relation]}{claim.published}", claim.unit) + margin


def recomputed_text(claim: Claim, value: Value) -> str:
    """`value`, or the range of its readings, with a digit more than was printed."""
    if value is None:
        return "no result" if claim.outcome == CANNOT_TELL else "none"
    if claim.is_statement and not isinstance(value, Finding):
        return "holds" if value else "does not hold"
    if claim.outcome and getattr(value, "counts_formulas", False):
        return (
            "the same formula" if all(claim.matched(value)) else "a different formula"
        )
    finite = [number for number in numbers_in(value) if math.isfinite(number)]
    if not finite:
        return "not finite"
    ends = " to ".join(dict.fromkeys(_number(claim, end(finite)) for end in (min, max)))
    if claim.decimal == ",":
        ends = ends.translate(str.maketrans(".,", ",."))
    return claim.ours.replace("{}", _with_unit(ends, claim.unit))


def _number(claim: Claim, value: float) -> str:
    if claim.is_statement:
        return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value:.3g}"
    text = claim.texts[0]
    printed = printed_number(text, claim.decimal).as_tuple()
    if 0 < abs(value) < half_unit(text, claim.decimal) or "e" in text.lower():
        return f"{value:.{len(printed.digits) + 1}g}"
    if printed.exponent == 0 and (value % 1 == 0 or abs(value) >= 1000):
        return f"{value:,.0f}"
    last_digit = int(printed.exponent)
    if claim.tolerance:  # digits far inside the margin would mean nothing
        last_digit = max(last_digit, math.floor(math.log10(claim.tolerance)))
    return f"{value:,.{max(1 - last_digit, 0)}f}"


def _with_unit(text: str, unit: str) -> str:
    return text + unit if unit in ("", "%") else f"{text} {unit}"
