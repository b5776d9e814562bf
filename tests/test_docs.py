"""The code in the README, the docs and the examples runs, and prints what it says."""

import doctest
import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def blocks(path, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", path.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.mark.parametrize(
    "page",
    [p for p in [*sorted(ROOT.glob("docs/*.md")), ROOT / "CONTRIBUTING.md"] if blocks(p, "pycon")],
    ids=lambda p: p.name,
)
def test_page(page):
    test = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page.name, None, 0
    )
    result = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test)
    assert result.attempted and not result.failed


def test_readme(capsys):
    (code,), (output,) = (blocks(ROOT / "README.md", language) for language in ("python", "text"))
    exec(code, {})
    assert capsys.readouterr().out == output


EXAMPLES = {
    "compare_models": "Friedman test",
    "designs": "in 27 clusters",
    "plots": "",
    "published_analyses": "5.081e-10",
    "quickstart": "4.335e-05",
    "raw_table": "karnofsky",
    "screening_pipeline": "family-wise error",
    "search": "The p-value to report",
    "survival_screening": "Best split",
}


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_example(script, capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", [script.name])
    runpy.run_path(str(script), run_name="__main__")
    assert EXAMPLES[script.stem] in capsys.readouterr().out
