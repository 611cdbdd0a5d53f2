"""What a route is given, and what it gives back."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Reply:
    body: bytes
    status: int = 200
    content_type: str = "text/plain; charset=utf-8"
    headers: dict[str, str] = field(default_factory=dict)


Query = dict[str, str]
