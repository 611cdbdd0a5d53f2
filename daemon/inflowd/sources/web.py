"""One GET for all sources: bounded in time and size, repeated after a passing fault."""

import ssl
import threading
from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import dataclass
from email.utils import mktime_tz, parsedate_tz
from http import HTTPStatus
from time import monotonic, sleep, time
from urllib.parse import quote, unquote, urlencode, urljoin, urlsplit

from inflowd.errors import SourceError
from inflowd.formats.containers.document import is_web_page
from inflowd.formats.limits import MEGABYTE
from inflowd.sources.base import WebSettings
from inflowd.sources.secrets import hide

FIRST_PAUSE_SECONDS = 0.5
LONGEST_PAUSE_SECONDS = 60
MOST_REDIRECTS = 5
_REDIRECTS = (301, 302, 303, 307, 308)
_PASSING = (408, 429, 500, 502, 503, 504)
_DROPPED = (ssl.SSLEOFError, ssl.SSLZeroReturnError, ssl.SSLSyscallError, ConnectionError)
_ADVICE = {
    401: "Check the credentials.",
    403: "Check the credentials, and that this server may use the service.",
    404: "Check the address.",
    429: "It is limiting requests; try again later.",
}

# When each host that asked for a long pause may be called again, by the monotonic clock.
_quiet_until: dict[str, float] = {}


@dataclass(frozen=True)
class Reply:
    status: int
    # With names in lower case.
    headers: Mapping[str, str]
    body: bytes


class StatusError(SourceError):
    def __init__(self, url: str, reply: Reply) -> None:
        phrase = next((known.phrase for known in HTTPStatus if known == reply.status), "")
        usual = "Try again later." if reply.status >= 500 else "Check the source's settings."
        answer = f"HTTP {reply.status} {phrase}".strip()
        super().__init__(f"{shown(url)} answered {answer}. {_ADVICE.get(reply.status, usual)}")
        self.reply = reply


class _PassingError(SourceError):
    """A fault that another try may not meet."""


def shown(url: str) -> str:
    """An address without its login and query, where secrets may be."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def address(base: str, route: str, query: Mapping[str, object] | None = None) -> str:
    encoded = urlencode(query or {}, quote_via=quote)
    return f"{base.rstrip('/')}/{route}?{encoded}".removesuffix("?")


def get(url: str, settings: WebSettings, headers: Mapping[str, str] | None = None) -> Reply:
    """A reply with a body that is not a web page, or with status 204 or 304; else `SourceError`."""
    if (left := _quiet_until.get(origin(url), 0) - monotonic()) > 0:
        raise SourceError(f"{shown(url)} asked not to be called for another {left:.0f} s.")
    for attempt in range(settings.retries + 1):
        pause = min(FIRST_PAUSE_SECONDS * 2**attempt, LONGEST_PAUSE_SECONDS)
        try:
            reply = _in_time(url, settings, headers or {})
        except _PassingError as error:
            fault = SourceError(str(error))
        else:
            # Hub'Eau answers 206 for a page that is not the last, and names no range of bytes.
            is_page = reply.status == 206 and "content-range" not in reply.headers
            if reply.status in (200, 204, 304) or is_page:
                return _checked(url, reply)
            fault = StatusError(url, reply)
            if reply.status not in _PASSING:
                break
            asked = _retry_after(reply)
            if asked > LONGEST_PAUSE_SECONDS:
                _quiet_until[origin(url)] = monotonic() + min(asked, 86_400)
                raise SourceError(f"{fault} It asked for a pause of {asked:.0f} s.")
            pause = max(pause, asked)
        if attempt < settings.retries:
            sleep(pause)
    raise fault


def origin(url: str) -> str:
    parts = urlsplit(url)
    host = parts.netloc.rpartition("@")[2].lower()
    return f"{parts.scheme}://{host.removesuffix(':443' if parts.scheme == 'https' else ':80')}"


def _retry_after(reply: Reply) -> float:
    """Seconds. urllib3's own reading of this header stops at six hours."""
    asked = reply.headers.get("retry-after", "0").strip()
    try:
        if asked.isdecimal():
            return float(asked)
        return max(mktime_tz(parsed) - time(), 0) if (parsed := parsedate_tz(asked)) else 0
    except (ValueError, OverflowError):
        return 0


def _checked(url: str, reply: Reply) -> Reply:
    if reply.status == 200 and not reply.body.strip():
        raise SourceError(f"{shown(url)} sent an empty reply, without even a header. Try later.")
    if is_web_page(reply.body):
        raise SourceError(
            f"{shown(url)} sent an HTML page instead of data, such as a login or maintenance page. "
            "Check the address and the credentials, or try again later."
        )
    return reply


def _in_time(url: str, settings: WebSettings, headers: Mapping[str, str]) -> Reply:
    """A socket's timeout bounds neither a name lookup nor a reply that drips; a thread does."""
    deadline = monotonic() + settings.timeout_seconds
    outcome: Future[Reply] = Future()

    def work() -> None:
        try:
            outcome.set_result(_follow(url, settings, headers, deadline))
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=work, name="fetch", daemon=True).start()
    try:
        return outcome.result(settings.timeout_seconds)
    except TimeoutError:
        raise _PassingError(
            f"{shown(url)} timed out: no whole reply within {settings.timeout_seconds:g} s. "
            "Try again later, or raise timeout_seconds."
        ) from None


def _follow(url: str, settings: WebSettings, headers: Mapping[str, str], deadline: float) -> Reply:
    """Follow redirects here, because requests would hand custom headers to any host."""
    first = url
    for _ in range(MOST_REDIRECTS + 1):
        reply = _exchange(url, settings, headers, deadline)
        if reply.status not in _REDIRECTS or "location" not in reply.headers:
            return reply
        try:
            target = urljoin(url, reply.headers["location"])
        except ValueError:
            raise SourceError(f"{shown(first)} redirects to a malformed address.") from None
        if origin(url) != origin(target):
            headers = {}
            secure = urlsplit(target).scheme in ("https", urlsplit(url).scheme)
            if not secure or any(hide(text) != text for text in (target, unquote(target))):
                raise SourceError(
                    f"{shown(first)} redirects to {origin(target)}, which was not followed, as it "
                    "would pass on a secret or give up HTTPS. If it is right, put it in the config."
                )
        url = target
    raise SourceError(f"{shown(first)} redirects over {MOST_REDIRECTS} times. Check the address.")


def _exchange(
    url: str, settings: WebSettings, headers: Mapping[str, str], deadline: float
) -> Reply:
    import requests
    from urllib3 import exceptions

    class Session(requests.Session):
        def get_redirect_target(self, resp: requests.Response) -> None:
            """See no redirect, since requests reads the body of one without any limit."""

    try:
        with (
            Session() as session,
            session.get(
                url,
                headers={"User-Agent": "inflowd", **headers},
                timeout=settings.timeout_seconds,
                stream=True,
            ) as response,
        ):
            body = bytearray()
            while chunk := response.raw.read1(65_536, decode_content=True):
                body += chunk
                if monotonic() > deadline:
                    raise TimeoutError
                if len(body) > settings.max_megabytes * MEGABYTE:
                    raise SourceError(
                        f"{shown(url)} sent more than the limit of {settings.max_megabytes:g} MB. "
                        "Ask for fewer days with history_from, or raise max_megabytes."
                    )
            names = {name.lower(): value for name, value in response.headers.items()}
            return Reply(response.status_code, names, bytes(body))
    except (requests.Timeout, exceptions.ReadTimeoutError):
        raise TimeoutError from None
    except requests.exceptions.SSLError as error:
        if isinstance(_root(error), _DROPPED):
            raise _PassingError(
                f"{shown(url)} closed the connection during the TLS handshake. Try again later."
            ) from None
        raise SourceError(
            f"{shown(url)} failed the TLS check. If its certificate is from your own authority, "
            "name that authority's file in the environment variable REQUESTS_CA_BUNDLE."
        ) from None
    except requests.ConnectionError as error:
        raise _PassingError(
            f"{shown(url)} could not be reached ({_root_cause(error)}). "
            "Check the address and the network."
        ) from None
    except (requests.RequestException, ValueError):
        raise SourceError(
            f"the address or a header for {shown(url)} is malformed. Correct it in the config."
        ) from None
    except exceptions.HTTPError:
        raise _PassingError(
            f"the reply from {shown(url)} was cut off, so none of it was used. Try again later."
        ) from None


def _root(error: BaseException) -> BaseException:
    while inner := error.__cause__ or error.__context__:
        error = inner
    return error


def _root_cause(error: BaseException) -> str:
    return getattr(_root(error), "strerror", None) or "the connection was closed"
