"""A claim holds, depends, fails or cannot be told, and its row says why."""

import json
from pathlib import Path

import pytest
import sympy

from epilib import Choice, Finding, InputError, Readings, check, identity, judge
from epilib.claims import what_holds
from epilib.claims.audit import problems
from epilib.claims.claim import Claim, Correction
from epilib.claims.ledger import read_ledger, record

READINGS = Readings(
    day=Choice("First day", [0, 1], "It is not given."),
    size=Choice("Population", [10, 100], "It is not given."),
)
SIGN = Correction("chapter", "source", "sign", "a lost minus sign", "Table 2 has it.")
CORRECTION = """source = "mine"
[[correction]]
id = "sign"
what = "a lost <minus> sign"
evidence = "Table 2 has it."
"""
LEDGER = """source = "mine"
decimal = ","
[[claim]]
id = "r0"
location = "Table 1"
what = "R0"
published = "1,590"
weight = "headline"
outcome = "holds"
corrections = ["sign"]
ours = "a fit of {}"
note = "The fit gives it."

[[claim]]
id = "useful"
location = "Abstract"
what = "The model is useful"
published = true
weight = "supporting"
outcome = "cannot tell"
note = "No measure is given."
"""
FOUND = Finding(1.5902, rivals={"a straight line": 2.0})


def claim(outcome="holds", published="20", **fields):
    fields = {"note": "why", "test": "how", "outcome": outcome} | fields
    return Claim("id", "chapter", "source", "p. 1", "what", published, **fields)


@pytest.fixture
def book(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("_toc.yml").touch()
    Path("data/claims").mkdir(parents=True)
    Path("data/claims/mine.toml").write_text(LEDGER)
    Path("data/claims/other.toml").write_text(CORRECTION)


@pytest.mark.parametrize(
    ("value", "outcome", "verdict"),
    [
        (None, "cannot tell", "not checkable"),
        (20.4, "holds", "reproduced"),
        (20.6, "fails", "not reproduced"),
        (Finding([20] * 4, readings=READINGS), "holds", "reproduced with assumptions"),
        (
            Finding([20, 20, 20, 21], readings=READINGS),
            "depends",
            "reproduced with assumptions",
        ),
        (Finding([21] * 4, readings=READINGS), "fails", "not reproduced"),
        (Finding(20, rivals={"a line": 25}), "holds", "reproduced"),
        (Finding(20, rivals={"a line": 20.1}), "cannot tell", "not checkable"),
        (Finding(25, rivals={"a line": 20.1}), "fails", "not reproduced"),
    ],
)
def test_one_rule_gives_the_outcome_and_the_older_verdict(value, outcome, verdict):
    assert judge("x", "20", value).outcomes == [outcome]
    assert claim(outcome, recorded=value).verdict == verdict
    for said in ("holds", "depends", "fails", "cannot tell"):
        assert (claim(said, recorded=value).problem(value) is None) == (said == outcome)


@pytest.mark.parametrize(
    "fields", [{"corrections": [SIGN]}, {"assumes": "N is 10."}, {"approximate": True}]
)
def test_what_we_supply_never_counts_as_plainly_reproduced(fields):
    value = 21.0 if "approximate" in fields else 20.0
    assert claim(recorded=value, **fields).verdict == "reproduced with assumptions"


def test_a_headline_that_holds_must_show_that_it_could_fail():
    for value in (20.0, Finding(20)):
        entry = claim(weight="headline", recorded=value)
        assert "`rivals`" in problems([entry], [("id", value)])[0]
    value = Finding(20, rivals={"a line": 25})
    entry = claim(weight="headline", recorded=Finding.from_json(value.to_json()))
    assert problems([entry], [("id", value)]) == []
    assert "other rivals" in entry.problem(Finding(20, rivals={"a line": 26}))


def test_a_rival_that_fails_beside_a_claim_that_fails_is_not_said_to_pass():
    assert "does not pass" in repr(judge("x", "20", Finding(25, rivals={"a line": 30})))


def test_a_notebook_is_told_on_which_choice_a_claim_depends():
    shown = repr(judge("Total", "about 100", Finding(READINGS["size"], None, READINGS)))
    assert "depends on: Population." in shown
    assert judge("Peak", "over 5%", 6).outcomes == ["holds"]
    assert judge("It rises", True, False).outcomes == ["fails"]


def test_a_new_claim_says_so_and_then_names_its_correction(book):
    assert "NEW: record it with `epilib check" in repr(check({"r0": FOUND}))
    record("mine", {"r0": FOUND})
    page = what_holds("mine")._repr_html_()
    for text in ("1,590", "a fit of 1,5902", "holds once corrected", "&lt;minus&gt;"):
        assert text in page
    assert "a straight line: a fit of 2,0000, which does not pass" in page
    assert "useful" not in page
    assert problems(read_ledger().claims, [("r0", FOUND)]) == []


def test_an_unknown_id_is_told_how_to_be_added(book):
    with pytest.raises(InputError, match=r"^Unknown claim 'peak'. To add it.{0,120}$"):
        check({"peak": 1})


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('["sign"]', '["sing"]', "Did you mean 'sign'"),
        ('decimal = ","', "", "decimals or thousands"),
        ('"holds"', '"hold"', "Did you mean 'holds'"),
        ('note = "The fit gives it."', "", "needs a `note`"),
        ('location = "Table 1"', "", "missing 1 required field: 'location'"),
    ],
)
def test_a_faulty_ledger_is_refused_with_its_place(book, old, new, cause):
    Path("data/claims/mine.toml").write_text(LEDGER.replace(old, new))
    with pytest.raises(InputError, match=f"mine.toml, claim 1: .*{cause}"):
        read_ledger()


def test_an_identity_is_shown_in_words():
    x = sympy.Symbol("x")
    assert "the same formula" in repr(judge("x", True, identity(2 * x, x + x)))
    assert "a different formula" in repr(judge("x", True, identity(2 * x, x)))


@pytest.mark.slow
def test_the_command_gives_outcome_corrections_and_verdict(book, epilib):
    Path("book").mkdir()
    Path("book/other.md").write_text("# Other\n")
    Path("book/mine.md").write_text(
        "---\njupytext:\n  text_representation: {extension: .md, format_name: myst}\n"
        "kernelspec: {name: python3, language: python, display_name: Python}\n---\n\n"
        "```{code-cell} ipython3\nfrom epilib import Finding, check\n"
        "check({'r0': Finding(1.5902, rivals={'a line': 2})})\n```\n"
    )
    status, out, err = epilib("check", "mine", "--record", "--json")
    assert (status, err) == (0, "")
    assert [
        (r["outcome"], r["corrections"], r["verdict"]) for r in json.loads(out)
    ] == [
        ("holds", ["a lost <minus> sign"], "reproduced with assumptions"),
        ("cannot tell", [], "not checkable"),
    ]


@pytest.mark.parametrize(
    ("printed", "value", "why"),
    [
        ("about 300", 320, "is within a tenth"),
        ("300", 320, "is not equal to the printed number"),
        ("1.57 to 1.60", 1.58, "is inside the printed interval"),
        ("over 2", 3, "is in agreement"),
        ("300", None, "There is no result"),
        ("300", Finding(300, rivals={"a guess": 300}), "also passes a guess"),
    ],
)
def test_a_row_with_no_ledger_gives_its_reason(printed, value, why):
    assert why in repr(judge("x", printed, value))


@pytest.mark.parametrize(
    ("printed", "value", "cause"),
    [
        ("1.60 to 1.57", 1.58, "from low to high"),
        ("about 1.57 to 1.60", 1.58, "no other margin"),
        (True, Finding(1.0), "give `holds`"),
        ("2", Finding(2.0, True), "leave out `holds`"),
        ("2", True, "takes one number"),
        (True, 2.0, "takes True or False"),
    ],
)
def test_a_claim_and_a_value_of_other_kinds_are_refused(printed, value, cause):
    with pytest.raises(InputError, match=cause):
        judge("x", printed, value)


def test_a_stored_identity_is_still_a_comparison_of_formulas():
    x = sympy.Symbol("x")
    stored = json.dumps(identity(2 * x, x + x).to_json())
    assert "the same formula" in repr(
        judge("x", True, Finding.from_json(json.loads(stored)))
    )
