"""Every module of a release still imports, with the classes that its pickles can name."""

import inspect
import io
import pickle
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import sklearn_coin as sc

from .catalogue import make_data

FOLDER = Path(__file__).with_name("pickles")
LINES = sorted({line for path in FOLDER.glob("*.paths") for line in path.read_text().splitlines()})


@pytest.mark.parametrize("line", LINES, ids=lambda line: line.split()[0])
def test_released_module(line):
    module, *names = line.split()
    assert [name for name in names if not hasattr(import_module(module), name)] == []


def test_moved_public_names():
    from sklearn_coin.core import make_survival
    from sklearn_coin.inference import Summary

    assert make_survival is sc.make_survival
    assert isinstance(sc.SpearmanTest().fit(range(5), range(5)).summary(), Summary)


def test_names_that_never_existed_stay_errors():
    with pytest.raises(ImportError):
        from sklearn_coin.core import nothing  # noqa: F401
    with pytest.raises(ImportError):
        import_module("sklearn_coin.core._nothing")


def test_a_pickle_may_be_the_first_to_import_us():
    stored, expected = pickle.loads((FOLDER / "1.0.0.pickle").read_bytes())[0]
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).pvalue_)"
    printed = subprocess.run([sys.executable, "-c", code], input=stored, capture_output=True)
    assert float(printed.stdout) == expected[1]
    first = b"csklearn_coin.core._layout\nLayout\n."
    subprocess.run([sys.executable, "-c", f"import pickle; pickle.loads({first})"], check=True)


@pytest.mark.parametrize(
    "cls", [sc.WilcoxonMannWhitneyTest, sc.WilcoxonSignedRankTest, sc.SignTest]
)
def test_a_pickle_holds_no_functions_of_ours(cls):
    functions = []

    class Watching(pickle.Pickler):
        def reducer_override(self, item):
            if inspect.isroutine(item) and "sklearn_coin" in str(getattr(item, "__module__", "")):
                functions.append(item)
            return NotImplemented

    test = cls().fit(**make_data(cls, 0))
    estimate = test.estimate_
    Watching(stored := io.BytesIO()).dump(test)
    assert functions == []
    assert pickle.loads(stored.getvalue()).estimate_ == estimate
