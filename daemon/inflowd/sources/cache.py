"""What is kept between runs. All of it can be deleted, and is only fetched or worked out again."""

import gzip
import hashlib
import json
import os
import re
import tempfile
import time
import zlib
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd

import inflowd_models
from inflowd.sources import web
from inflowd.sources.base import Request, WebSettings
from inflowd.sources.turns import Run, in_turn, run_of

FOLDER = "cache"
# Twice as long as between two looks back, which are all that some downloads serve.
UNUSED_DAYS = 60
_ENTRY_OR_DRAFT = re.compile(r"[a-z-]+-[0-9a-f]{24}\.gz\w*")

# When each download was last checked.
_checked: dict[Path, Run] = {}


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
    with suppress(OSError):
        os.utime(path)  # For `sweep`.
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
        descriptor, name = tempfile.mkstemp(prefix=path.name, dir=path.parent)
        try:
            with os.fdopen(descriptor, "wb") as draft:
                draft.write(content)
            Path(name).replace(path)
        finally:
            Path(name).unlink(missing_ok=True)
        return True
    return False


def sweep(folder: Path) -> None:
    """Delete what has long been unused, as after a station or a setting has gone."""
    oldest = time.time() - UNUSED_DAYS * 86_400
    with suppress(OSError):
        for path in folder.iterdir():
            with suppress(OSError):
                if _ENTRY_OR_DRAFT.fullmatch(path.name) and path.stat().st_mtime < oldest:
                    path.unlink()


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
    with in_turn(path, settings, request):
        conditions, body = load(path)
        if body and path in _checked and _checked[path].takes_in(settings, request):
            return body
        _checked.pop(path, None)
        reply = web.get(url, settings, conditions)
        if reply.status == 304:
            kept = True
        else:
            body, tag = reply.body, reply.headers.get("etag")
            kept = save(path, {"If-None-Match": tag} if tag else {}, body)
        if kept:
            _checked[path] = run_of(settings, request)
        return body
