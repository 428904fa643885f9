"""The errors that a user can cause and cure."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """The data or the request cannot be used. The message names the cause and the cure.

    `field` is the dotted path of the request field at fault, where one is.
    """

    def __init__(self, message: str, *, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


class TooLargeError(InputError):
    """The input is past one of the stated limits."""


@contextmanager
def at_field(field: str) -> Iterator[None]:
    """Point any `InputError` raised inside at `field`, unless it already points somewhere."""
    try:
        yield
    except InputError as error:
        error.field = error.field or field
        raise


def listing(names: Iterable[object], most: int = 12) -> str:
    """Names for a message: quoted, and cut short when there are many."""
    quoted = [repr(str(name)) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest or "none"


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The one of `known` that `name` is probably a misspelling of."""
    return next(iter(get_close_matches(name[:100].lower(), list(known), n=1, cutoff=0.7)), None)
