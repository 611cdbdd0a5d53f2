"""A reply that comes in pages, each with a link to the next."""

import re
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import urljoin

from inflowd.errors import SourceError
from inflowd.formats.agencies.usgs import next_link
from inflowd.formats.containers.document import Document
from inflowd.formats.containers.markup import parse_json
from inflowd.formats.faults import naming
from inflowd.sources import web
from inflowd.sources.base import WebSettings

MOST_PAGES = 1_000
_NEXT_KEYS = ("next", "nextlink", "@odata.nextlink", "@iot.nextlink", "next_url", "next_page_url")
_IN_HEADER = re.compile(r"""<([^<>]+)>[^<>]*?;\s*rel="?next\b""")


def every_page(
    url: str, settings: WebSettings, headers: Mapping[str, str], encoding: str | None
) -> Iterator[bytes]:
    """The headers may hold secrets, so a link to another host is a fault and is not followed."""
    first, seen = url, set[str]()
    while url not in seen and len(seen) < MOST_PAGES:
        seen.add(url)
        reply = web.get(url, settings, headers)
        yield reply.body
        if not (link := _link(reply, web.shown(url), encoding)):
            return
        try:
            url = urljoin(url, link)
        except ValueError:
            raise SourceError(f"{web.shown(first)} links to a malformed next page.") from None
        if web.origin(url) != web.origin(first):
            raise SourceError(
                f"{web.shown(first)} has its next page at {web.origin(url)}, which was not "
                "followed. Use that address, or set days_per_request so that one page is enough."
            )
    raise SourceError(
        f"the pages from {web.shown(first)} never end. Ask for larger pages, or set "
        "days_per_request."
    )


def _link(reply: web.Reply, name: str, encoding: str | None) -> str | None:
    if found := _IN_HEADER.search(reply.headers.get("link", "")):
        return found[1]
    if not re.match(rb"(\xef\xbb\xbf)?\s*\{", reply.body):
        return None
    with naming(name):
        content = parse_json(Document(name, reply.body, encoding))
    return (next_link(content) or _under_a_key(content)) if isinstance(content, dict) else None


def _under_a_key(content: dict[str, Any]) -> str | None:
    for key, value in content.items():
        if key.lower() in _NEXT_KEYS:
            link = value.get("href") if isinstance(value, dict) else value
            if isinstance(link, str) and re.search(r"[/?]", link):
                return link
        is_holder = key.lower().strip("_") in ("links", "paging") and isinstance(value, dict)
        if is_holder and (link := _under_a_key(value)):
            return link
    return None
