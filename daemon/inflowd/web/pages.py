"""The routes of the page and the exports."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from inflowd.web.reply import Query, Reply

if TYPE_CHECKING:
    from inflowd.daemon import Daemon

PAGE_ROUTES: dict[str, Callable[["Daemon", Query], Reply]] = {}
