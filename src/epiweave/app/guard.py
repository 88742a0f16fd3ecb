"""What is refused before it reaches a route: foreign hosts and origins, and bodies over the limit."""

import ipaddress
import re
from collections.abc import Iterable

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from epiweave.app import uploads

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::\d+)?")
_HEADERS = {
    # Vega compiles its expressions, and sets styles on the elements that it draws.
    "content-security-policy": "default-src 'self'; script-src 'self' 'unsafe-eval'; "
    "style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; frame-ancestors 'none'; base-uri 'none'",
    "cross-origin-resource-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "cache-control": "no-cache",
}


class Guard:
    """Another site can point its own name at this machine, but it cannot pass for an address or for `names`."""

    def __init__(self, app: ASGIApp, names: Iterable[str], any_address: bool) -> None:
        self.app, self.any_address = app, any_address
        self.names = {"localhost", "127.0.0.1", "::1", *(name.lower() for name in names)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        headers = Headers(scope=scope)
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        if not self._is_ours(host) or (origin is not None and origin.lower() != f"http://{host}"):
            refusal = PlainTextResponse("epiweave answers only its own page, at the address it printed.", 403)
            return await refusal(scope, receive, send)
        stated, received = headers.get("content-length", ""), 0

        async def limited() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if max(received, int(stated) if stated.isdecimal() else 0) > uploads.MOST_BYTES:
                raise HTTPException(413, uploads.too_large())
            return message

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        return await self.app(scope, limited, with_headers)

    def _is_ours(self, host: str) -> bool:
        found = _HOST.fullmatch(host)
        name = found[1] or found[2] if found else ""
        try:
            return name in self.names or (self.any_address and bool(ipaddress.ip_address(name)))
        except ValueError:
            return False
