"""`inflowd backup`."""


def backup() -> None:
    raise NotImplementedError
