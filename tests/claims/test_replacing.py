"""A claim can be run again and edited, and no second claim takes its code."""

import contextlib
import importlib
import sys

import pytest
from IPython.core.interactiveshell import InteractiveShell

import ppsim
from ppsim.analysis.estimates import Verdict

FIRST = """
@source.claim("A1", "Prey last")
def test(evidence):
    return 1, Verdict.NOT_REPRODUCED
"""
NEW_WORDS = FIRST.replace("Prey last", "Predators last")
NEW_TEST = FIRST.replace("NOT_", "")
NEW_NAME = FIRST.replace("test", "other")
ALL_NEW = NEW_WORDS.replace("NOT_", "")
EDITS = {"words": NEW_WORDS, "test": NEW_TEST, "name": NEW_NAME, "words and test": ALL_NEW}
each_edit = pytest.mark.parametrize("edited", EDITS.values(), ids=list(EDITS))


@pytest.fixture
def source():
    return ppsim.Source(ppsim.Migration, "A title", "a reference")


@pytest.fixture
def run(source, tmp_path, monkeypatch):
    """Runs a cell in a new shell, with the id that an editor would send."""
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])
    shell = InteractiveShell.instance(xmode="Minimal")
    shell.push({"source": source, "Verdict": Verdict})
    yield lambda text, cell_id=None: shell.run_cell(text, cell_id=cell_id).raise_error()
    InteractiveShell.clear_instance()


def assert_has(source, text):
    claim = source.claims["A1"]
    assert claim.statement in text and f"def {claim.test.__name__}(" in text
    assert f"Verdict.{claim.test(None)[1].name}" in text


@contextlib.contextmanager
def refused(source):
    with pytest.raises(ValueError, match=r"to the claim 'Prey last'.* del source.claims\['A1'\]"):
        yield
    assert_has(source, FIRST)


@each_edit
def test_a_cell_can_be_run_again_and_edited(edited, source, run):
    for text in (FIRST, FIRST, edited, FIRST):
        run(text, "one")
        assert_has(source, text)


@each_edit
def test_a_copy_in_another_cell_is_refused_until_the_first_is_removed(edited, source, run):
    run(FIRST, "one")
    run(FIRST, "two")
    with refused(source):
        run(edited, "two")
    run("del source.claims['A1']" + edited, "two")
    assert_has(source, edited)


@each_edit
@pytest.mark.parametrize("cell_id", ["one", None])
def test_a_copy_in_the_same_cell_is_refused(edited, cell_id, source, run):
    for _ in range(2):
        with refused(source):
            run(FIRST + edited, cell_id)


@each_edit
def test_a_copy_in_a_script_is_refused(edited, source):
    script = "from IPython import get_ipython" + FIRST + edited
    with refused(source):
        exec(script, {"source": source, "Verdict": Verdict})


def test_a_cell_without_an_id_must_keep_its_name_and_its_words_or_its_test(source, run):
    for text in (FIRST, FIRST, NEW_WORDS, FIRST, NEW_TEST, FIRST):
        run(text)
        assert_has(source, text)
    for text in (ALL_NEW, NEW_NAME):
        with refused(source):
            run(text)


def test_a_helper_cannot_add_two_claims_with_one_code(source, run):
    run("def add(verdict): source.claim('A1', 'Prey last')(lambda e: (1, verdict))", "one")
    run("add(Verdict.NOT_REPRODUCED)", "two")
    with pytest.raises(ValueError, match="a code of its own"):
        run("add(Verdict.REPRODUCED)", "three")
    with pytest.raises(ValueError, match="a code of its own"):
        run("for verdict in Verdict: add(verdict)", "two")


def test_a_module_can_be_edited_and_reloaded(source, run, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    file = tmp_path / "my_claims.py"
    file.touch()
    module = importlib.import_module("my_claims")
    del sys.modules["my_claims"]
    monkeypatch.setitem(sys.modules, "my_claims", module)
    vars(module).update(source=source, Verdict=Verdict)
    for text in (FIRST, FIRST, ALL_NEW, FIRST):
        file.write_text(text)
        importlib.reload(module)
        assert_has(source, text)
    with refused(source):
        run(NEW_TEST)
    file.write_text(FIRST + NEW_TEST)
    with refused(source):
        importlib.reload(module)
