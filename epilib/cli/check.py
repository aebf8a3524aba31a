"""Run the chapters and compare every claim with the ledger; exit 1 on drift."""

import argparse
import json
import math
import os
import sys
from concurrent.futures import ThreadPoolExecutor

from epilib.claims.audit import Results, problems, run_chapter
from epilib.claims.claim import Claim
from epilib.claims.finding import Value, numbers_in
from epilib.claims.ledger import ledger_files, read_ledger, record
from epilib.claims.rows import row


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "chapters",
        nargs="*",
        metavar="CHAPTER",
        help="file name without .md; all if none",
    )
    parser.add_argument("--json", action="store_true", help="print a JSON list")
    parser.add_argument(
        "--record",
        action="store_true",
        help="accept the recomputed values as the new mark for drift",
    )


def run(arguments: argparse.Namespace) -> int:
    chapters = arguments.chapters or list(ledger_files())
    read_ledger(chapters)  # a faulty ledger should stop us before the long part
    results: Results = []
    faults = []
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        outcomes = pool.map(run_chapter, chapters)
        for chapter, (values, failure) in zip(chapters, outcomes, strict=True):
            results += values
            if failure:
                faults.append(failure)
            elif arguments.record:
                record(chapter, dict(values))

    claims = read_ledger(chapters).claims
    faults += problems(claims, results)
    found = dict(results)
    if arguments.json:
        print(json.dumps([_as_json(c, found.get(c.id)) for c in claims], indent=1))
    else:
        for claim in claims:
            print(_as_line(claim, found.get(claim.id)))
        print(f"{len(claims)} claims checked, {len(faults)} problems")
    for fault in faults:
        print(f"epilib: drift: {fault}", file=sys.stderr)
    return 1 if faults else 0


def _as_line(claim: Claim, value: Value) -> str:
    shown = row(claim, value)
    word = "drifted" if claim.problem(value) else shown.verdict
    return (
        f"{word:28}{claim.id}: printed {shown.printed}, "
        f"recomputed {shown.recomputed}{shown.readings and f' ({shown.readings})'}"
    )


def _as_json(claim: Claim, value: Value) -> dict[str, object]:
    matched = claim.matched(value)
    numbers = [] if isinstance(value, bool) else numbers_in(value)
    return {
        "id": claim.id,
        "source": claim.source,
        "location": claim.location,
        "published": claim.printed,
        "recomputed": _nearest(claim, value),
        "tolerance": claim.allowed_error,
        "verdict": "drifted" if claim.problem(value) else claim.verdict,
        "outcome": claim.outcome_for(value),
        "corrections": [correction.what for correction in claim.corrections],
        "weight": claim.weight,
        "test": claim.test or None,
        "readings_tried": len(matched),
        "readings_matched": sum(matched),
        "values": [x if math.isfinite(x) else None for x in numbers],
        **({} if claim.relation == "=" else {"relation": claim.relation}),
        **({"merged": list(claim.merged)} if claim.merged else {}),
    }


def _nearest(claim: Claim, value: Value) -> float | bool | None:
    """The result of the reading that is kindest to the source."""
    if claim.is_statement and value is not None:
        return any(claim.matched(value))
    return min(
        filter(math.isfinite, numbers_in(value)),
        key=lambda x: (not claim.matches(x), abs(x - claim.printed)),
        default=None,
    )
