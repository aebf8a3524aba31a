"""Warnings have codes, and messages name an option as its user would type it."""

import shlex
import threading

import pytest

from epilib import EpiWarning, silence
from epilib.errors import in_command, option, warn


def test_silence_hides_one_kind_and_keeps_the_others():
    with pytest.warns(EpiWarning) as shown, silence("few-cases") as hidden:
        warn("few-cases", "one")
        warn("misfit", "two")
    assert [(doubt.code, str(doubt)) for doubt in hidden] == [("few-cases", "one")]
    assert [(w.message.code, w.filename) for w in shown] == [("misfit", __file__)]


def test_silence_in_one_thread_does_not_reach_another():
    inside, finished = threading.Event(), threading.Event()

    def keep_silent():
        with silence():
            inside.set()
            finished.wait()

    thread = threading.Thread(target=keep_silent)
    thread.start()
    inside.wait()
    try:
        with pytest.warns(EpiWarning):
            warn("misfit", "heard")
    finally:
        finished.set()
        thread.join()


@pytest.mark.parametrize(
    ("given", "keyword", "flag"),
    [
        (["date_column"], "`date_column`", "--date-column"),
        (["cumulative", True], "`cumulative=True`", "--cumulative"),
        (["end", "2024-03-01"], '`end="2024-03-01"`', "--to 2024-03-01"),
        (["estimate", ["I0"]], '`estimate=["I0"]`', "--estimate I0"),
        (["where", {"a": "Sé 2"}], '`where={"a": "Sé 2"}`', '--where "a=Sé 2"'),
    ],
)
def test_an_option_is_a_keyword_in_python_and_a_flag_in_a_command(given, keyword, flag):
    assert option(*given) == keyword
    token = in_command.set(True)
    try:
        assert option(*given) == flag
    finally:
        in_command.reset(token)


@pytest.mark.parametrize("place", ["São João", "$HOME", 'a "b"', "D'Oeste!"])
def test_a_shell_gives_back_the_value_that_a_message_offers(place):
    token = in_command.set(True)
    advice = option("where", {"cidade": place})
    in_command.reset(token)
    assert shlex.split(advice) == ["--where", f"cidade={place}"]
    assert "$" not in place or "'" in advice  # double quotes would expand it
