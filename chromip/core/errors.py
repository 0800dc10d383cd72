"""The errors and the warning that chromip raises."""

import difflib
import warnings
from collections.abc import Iterable


class ChromipError(Exception):
    """Base of every error that chromip raises on purpose."""


class InputError(ChromipError):
    """A graph, file or argument that cannot be used as given."""


class ModelError(InputError):
    """A mistake in the declaration of a model or a problem."""


class InvalidAnswer(InputError):
    """An answer that breaks a rule of its problem. Checkers raise it."""


class UnsupportedError(ChromipError):
    """This solver cannot take this model."""


class TooLargeError(UnsupportedError):
    """A model past the size limit."""


class SolverError(ChromipError):
    """A solver failed, or what it reported did not pass the checks."""


class Imprecise(SolverError):
    """A solver's tolerances stood in the way of a proof. Its answers and bounds still hold."""


class ChromipWarning(UserWarning):
    """Something was left out or assumed, and the run went on."""


def warn(message: str) -> None:
    warnings.warn(message, ChromipWarning, stacklevel=3)


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among `choices`, with the nearest one suggested."""
    choices = list(choices)
    nearest = difflib.get_close_matches(str(name), choices, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    listing = f"Choose from: {', '.join(choices)}." if choices else "There are none to choose from."
    return InputError(f"Unknown {kind} {name!r}.{hint} {listing}")
