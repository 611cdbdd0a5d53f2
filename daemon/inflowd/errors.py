"""Expected faults. Each is shown as one message that names the cause and the fix."""


class InflowdError(Exception):
    """A fault that is not in the user's input."""

    exit_status = 1


class InputError(InflowdError):
    """A bad command line, config or input file."""

    exit_status = 2


class StorageError(InflowdError):
    """The state folder or its database cannot be used, so it cannot hold an alert either."""


class SourceError(InflowdError):
    """A source could not be read this time."""
