"""What is kept between runs. All of it can be deleted, and is only fetched or worked out again."""

import gzip
import hashlib
import json
import tempfile
import zlib
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from functools import cache
from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd

import inflowd_models
from inflowd.sources import web
from inflowd.sources.base import Request, WebSettings

FOLDER = "cache"
_ONE_RUN = timedelta(minutes=10)

# When each download was last checked, and for which sources since.
_checked: dict[Path, tuple[datetime, set[str]]] = {}


def entry(request: Request, kind: str, *identity: str) -> Path:
    return entry_in(request.cache, kind, *identity)


def entry_in(folder: Path, kind: str, *identity: str) -> Path:
    digest = hashlib.sha256("\n".join(identity).encode(errors="replace")).hexdigest()[:24]
    return folder / f"{kind}-{digest}.gz"


@cache
def _code_digest() -> str:
    digest = hashlib.sha256(f"{np.__version__} {pd.__version__}".encode())
    for folder in (str(Path(__file__).parents[1]), *inflowd_models.__path__):
        for path in sorted(Path(folder).rglob("*")):
            if path.suffix in (".py", ".toml") and path.is_file():
                digest.update(path.read_bytes())
    return digest.hexdigest()


def load(path: Path) -> tuple[dict[str, str], bytes]:
    """An entry's fields and body, both empty if it is missing or damaged."""
    try:
        fields, _, body = gzip.decompress(path.read_bytes()).partition(b"\n")
        return dict(json.loads(fields)), body
    except (OSError, EOFError, ValueError, TypeError, zlib.error):
        return {}, b""


def save(path: Path, fields: dict[str, str], body: bytes = b"", level: int = 1) -> bool:
    """Write an entry whole, for its owner's eyes only. Readings do not depend on success."""
    content = gzip.compress(json.dumps(fields).encode() + b"\n" + body, compresslevel=level)
    with suppress(OSError):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder) / path.name
            draft.touch(mode=0o600)
            draft.write_bytes(content)
            draft.replace(path)
        return True
    return False


def load_parts(path: Path) -> dict[str, bytes]:
    """What `save_parts` wrote, or nothing if other code did: a version number may stay the same."""
    fields, body = load(path)
    if fields.pop("code", None) != _code_digest():
        return {}
    stream = BytesIO(body)
    return {name: stream.read(int(size)) for name, size in fields.items()}


def save_parts(path: Path, parts: Mapping[str, bytes]) -> None:
    sizes = {name: str(len(part)) for name, part in parts.items()}
    # Arrays of floats hardly shrink.
    save(path, sizes | {"code": _code_digest()}, b"".join(parts.values()), level=0)


def download(url: str, settings: WebSettings, request: Request) -> bytes:
    """A large file that stations share: fetched once in a run, and later only if it changed."""
    path = entry(request, "download", url)
    conditions, body = load(path)
    when, served = _checked.get(path, (None, set()))
    # A source that comes back for the same file is in a new run, however soon.
    source = settings.model_dump_json()
    if body and when and abs(request.now - when) < _ONE_RUN and source not in served:
        served.add(source)
        return body
    _checked.pop(path, None)
    reply = web.get(url, settings, conditions)
    if reply.status == 304:
        kept = True
    else:
        body, tag = reply.body, reply.headers.get("etag")
        kept = save(path, {"If-None-Match": tag} if tag else {}, body)
    if kept:
        _checked[path] = (request.now, {source})
    return body
