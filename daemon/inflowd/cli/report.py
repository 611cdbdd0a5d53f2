"""`inflowd report`."""


def report() -> None:
    raise NotImplementedError
