"""The garbage collector's pace in our own processes. The library leaves a caller's as it is."""

import gc

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def collect_less_often() -> None:
    """Importing and compiling make millions of objects that last, which the usual pace walks many times."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
