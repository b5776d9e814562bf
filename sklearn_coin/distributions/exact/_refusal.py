"""What the exact algorithms say when they cannot go on."""

from ...utils._limits import LimitError, check_limit

_REMEDY = 'The exact distribution is out of reach; use distribution="auto" or "monte-carlo".'


def check_cost(size: float, limit: float, what: str) -> None:
    check_limit(size, limit, what, _REMEDY)


def refusal(reason: str) -> LimitError:
    return LimitError(f"{reason} {_REMEDY}")


def inapplicable(algorithm: str, need: str) -> LimitError:
    return LimitError(
        f'exact_algorithm="{algorithm}" needs {need}. '
        'Use exact_algorithm="auto" or distribution="auto".'
    )
