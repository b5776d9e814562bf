"""What the distinct strings of a column say about it: numbers, dates, names, or labels."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

MAX_CLASSES = 20
IDENTIFIERS = "names, free text or identifiers"

_AMOUNT = r"\s*[-+\u2212]?[$\u00a3\u20ac]?(?:\d[\d ,.']*|[.,]\d+)"
_NUMBER = re.compile(rf"{_AMOUNT}([eE][-+]?\d+)?\s*%?\s*")
_WITH_UNIT = re.compile(rf"{_AMOUNT}\s*((?:[^\W\d]|[\u00b0$\u00a3\u20ac])[^\s\d]*\d?)\s*")
_CODE = re.compile(r"-?\d+")
_THOUSANDS = re.compile(r"\D*[1-9]\d{0,2}(,\d{3})+(\.\d*)?\D*")
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY = r"(0?[1-9]|[12]\d|3[01])"
_DATE = re.compile(
    rf"\s*(\d{{4}}([-/.]){_DAY}\2{_DAY}|{_DAY}([-/.]){_DAY}\6(\d\d){{1,2}}"
    rf"|{_DAY}[- ]?{_MONTH}[-, ]*(\d\d){{1,2}}|{_MONTH} {_DAY},? \d{{4}})([T ]\d\d?:\d\d.*)?\s*",
    re.IGNORECASE,
)
_NO_VALUE = {"", "-", "--", ".", "?", "#n/a", "missing", "n.a.", "n/a", "na", "nan", "none", "null"}
_OR_LABELS = 'or mark it as labels with .astype("category").'


class Doubt(NamedTuple):
    """Why text may not be the labels that it is read as. A ``fatal`` doubt rules that out."""

    message: str
    fatal: bool = False
    held: str = IDENTIFIERS
    has_strays: bool = False  # cells that keep the others from being numbers


def _quoted(texts: list[str]) -> str:
    return ", ".join(map(repr, texts))


def _is_no_value(text: str) -> bool:
    return text.strip().lower() in _NO_VALUE


def _split(levels: Sequence[Any], pattern: re.Pattern[str]) -> tuple[list[str], list[str], int]:
    """The texts that match, the others, and how many of these say more than "no value"."""
    matching: list[str] = []
    others: list[str] = []
    for level in levels:
        text = level.decode(errors="replace") if isinstance(level, bytes) else str(level)
        (matching if pattern.fullmatch(text) else others).append(text)
    return matching, others, sum(not _is_no_value(text) for text in others)


def _dates(levels: Sequence[Any], title: str) -> Doubt | None:
    dates, _, n_words = _split(levels, _DATE)
    if len(dates) < max(2, 5 * n_words):
        return None
    return Doubt(
        f"The text in {title} looks like dates ({_quoted(dates[:3])}). Convert it with "
        f"pandas.to_datetime, {_OR_LABELS}",
        held="dates as text",
    )


def _conversion(numbers: list[str], words: list[str]) -> str:
    """Code that keeps every number. Alone, errors="coerce" would make "1,5" and "$3" missing."""
    marks = set(re.sub(r"[-+.\deE]", "", "".join(map(str.strip, numbers))))
    steps = {"\u2212": "-"} if "\u2212" in marks else {}
    if all(_THOUSANDS.fullmatch(number) for number in numbers if "," in number):
        steps |= dict.fromkeys(marks & {","}, "")
    else:  # a decimal comma, beside which a point can only mark thousands
        steps |= dict.fromkeys({"."} & set("".join(n for n in numbers if "," in n)), "") | {
            ",": "."
        }
    steps |= dict.fromkeys(sorted(marks - steps.keys()), "")
    cleaning = "".join(f".str.replace({old!r}, {new!r})" for old, new in steps.items())
    column = f"column.astype(str){cleaning}" if steps else "column"
    if words or steps:
        gaps = f", which makes {_quoted(words[:2])} missing" if words else ""
        return f'pandas.to_numeric({column}, errors="coerce"){gaps}'
    return "pandas.to_numeric(column)"


def as_numbers(levels: Sequence[Any], title: str) -> Doubt | None:
    """Whether the text spells plain numbers."""
    numbers, words, n_words = _split(levels, _NUMBER)
    codes, few_words = all(map(_CODE.fullmatch, numbers)), len(numbers) >= 5 * n_words
    # A few bins with an open end, such as "0", "1", "2", "3+", are a true factor.
    if len(numbers) < 2 or not (few_words or (not codes and len(numbers) > n_words)):
        return None
    many = len(numbers) > MAX_CLASSES
    words.sort(key=_is_no_value)  # so that those which nobody expects are shown
    # Codes with a real word among them may be levels ("6", "8", "rotary") or serial numbers.
    coded = codes and (n_words > 0 or any(re.match(r"0\d", number) for number in numbers))
    return Doubt(
        f"The text in {title} looks like numbers ({_quoted(numbers[:3] + words[:2])}). Convert "
        f"it with {_conversion(numbers, words)}, {_OR_LABELS}",
        fatal=few_words and (many or not codes or bool(words and not coded)),
        held=IDENTIFIERS if coded and many else "numbers as text",
        has_strays=bool(words),
    )


def _numbers_with_unit(levels: Sequence[Any], title: str) -> Doubt | None:
    amounts, _, n_words = _split(levels, _WITH_UNIT)
    # A few doses, such as "5 mg" and "10 mg", are the arms of a trial, and "1A", "1B" are codes.
    if len(amounts) < max(7, 5 * n_words):
        return None
    units = {_WITH_UNIT.sub(r"\1", text).casefold().removesuffix("s") for text in amounts}
    if len(units) > 2 or units <= set("abcdef"):
        return None
    return Doubt(
        f"The text in {title} looks like numbers with a unit ({_quoted(amounts[:3])}). Strip the "
        f"unit and convert it with pandas.to_numeric, {_OR_LABELS}",
        held="numbers with a unit as text",
    )


def other_type(levels: Sequence[Any], title: str) -> Doubt | None:
    """Whether the text spells dates or numbers."""
    return _dates(levels, title) or as_numbers(levels, title) or _numbers_with_unit(levels, title)


def spelling(label: str) -> str:
    """The label without what nobody means to tell labels apart by. "A+" and "A-" stay distinct."""
    if len(label) == 2 and label[0].lower() == label[1].lower():
        return label  # a genotype: AA, Aa or aa
    bare = "".join(unicodedata.normalize("NFKC", label).split()).casefold()
    bare = re.sub("[\u00ad\u200b-\u200d\ufeff]", "", bare)  # invisible characters
    return bare.rstrip(".,;:!") or bare


def misspelling(levels: Sequence[Any], title: str) -> str | None:
    """Whether two labels look like one."""
    seen: dict[str, str] = {}
    for level in levels:
        if isinstance(level, str) and (twin := seen.setdefault(spelling(level), level)) != level:
            if "".join(twin.split()).casefold() == "".join(level.split()).casefold():
                how, remedy = "case or spaces", '.str.split().str.join("").str.lower()'
            elif twin.isascii() and level.isascii():
                how, remedy = "trailing punctuation", '.str.rstrip(".,;:! ").str.lower()'
            else:
                how, remedy = "Unicode form or punctuation", f".replace({level!a}, {twin!a})"
            return (
                f"The labels {twin!a} and {level!a} in {title} differ only in {how}, and count as "
                f"different levels. If they are one, clean them, for instance with {remedy}."
            )
    return None
