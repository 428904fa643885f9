"""Why the store could not do what was asked. Messages are written for the caller of the API."""


class NotFoundError(Exception):
    """There is no such thing."""


class ConflictError(Exception):
    """The thing is not in a state that allows this."""


class QueueFullError(Exception):
    """Too many jobs are waiting."""


class UnavailableError(Exception):
    """The database is down, locked for too long, or not migrated. Trying later may work."""


class StorageFullError(UnavailableError):
    """The database's disk has no room. Reads and deletes still work."""

    def __init__(self) -> None:
        super().__init__(
            "The database's disk is full, or its quota is used up. Delete jobs or datasets that are no "
            "longer needed, or have the operator add space."
        )


class RaceError(Exception):
    """A constraint refused a write, because another writer got there first."""
