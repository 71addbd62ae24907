"""The page, and the clock that keeps it going."""

import contextlib
import html
import io
import re
import time
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from http import HTTPStatus
from typing import Any
from unittest.mock import patch

import viser
from websockets.asyncio import server as websockets
from websockets.http11 import Request, Response

FRAME = 0.05
"""Seconds between two pictures."""
LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?")
"""The hosts by which it may be asked for. A tunnel may change the port."""


class Server(viser.ViserServer):
    """Listens on loopback, at `port` or the next free one, and to its own page alone."""

    def __init__(self, title: str, port: int = 8080) -> None:
        # Viser has no hook for requests, so its one call of `serve` is intercepted.
        guarded = partial(_serve_own_page, websockets.serve)
        with contextlib.redirect_stdout(io.StringIO()), patch.object(websockets, "serve", guarded):
            super().__init__("127.0.0.1", port, label=title, verbose=False)
        self.gui.configure_theme(control_width="large", show_logo=False, show_share_button=False)
        self.gui.main_panel.dock_right()
        self.scene.configure_environment_map(None)
        self.on_client_connect(self._aim)
        self.url = f"http://127.0.0.1:{self.get_port()}"

    def request_share_url(self, verbose: bool = True) -> None:
        """Viser would open a public tunnel for any page that asked."""

    def _aim(self, client: viser.ClientHandle) -> None:
        """A page that loads slowly can miss the initial camera."""
        camera = client.camera
        first = self.initial_camera
        camera.position = first.position
        camera.look_at = first.look_at
        camera.fov = first.fov

    def play(self, show: Callable[[float], None]) -> None:
        """While a page is open, call `show` for each picture with the seconds since the last."""
        passed = FRAME
        while True:
            begun = time.monotonic()
            if self.get_clients():
                show(passed)
            time.sleep(max(begun + FRAME - time.monotonic(), 0))
            passed = min(time.monotonic() - begun, 4 * FRAME)


def _serve_own_page(
    serve: Callable[..., Any], *arguments: Any, process_request: Callable[..., Any], **options: Any
) -> Any:
    """Any site's page may ask a browser to connect to loopback.

    `Origin` names that site. If the site has pointed its own name at loopback, `Host` does.
    """

    def answer(connection: websockets.ServerConnection, request: Request) -> Response | None:
        host = request.headers.get("Host", "")
        origin = request.headers.get("Origin")
        page: Response | None = process_request(connection, request)
        own = origin == f"http://{host}" or (origin is None and page is not None)
        if not (own and LOOPBACK.fullmatch(host)):
            return connection.respond(HTTPStatus.FORBIDDEN, "Open the address that was printed.\n")
        if page is not None:
            page.headers["Content-Security-Policy"] = "frame-ancestors 'self'"
        return page

    return serve(*arguments, process_request=answer, **options)


def table(rows: Iterable[tuple[str, str]], bars: Mapping[str, float] | None = None) -> str:
    """Names and values, and then shares as bars, in HTML."""
    cells = [(name, html.escape(value)) for name, value in rows]
    cells += [
        (name, f'<progress value="{share:.3f}"></progress> {share:.0%}')
        for name, share in (bars or {}).items()
    ]
    lines = (f"<tr><td width=38%>{html.escape(name)}<td>{cell}" for name, cell in cells)
    return f'<table width=94% style="font-size:.8em;margin:.5em .8em">{"".join(lines)}</table>'


def legend(colours: Mapping[str, tuple[int, int, int]], hint: str) -> str:
    """What each colour stands for, and a line of help, in HTML."""
    entries = " ".join(
        f'<span style="white-space:nowrap;margin-right:.5em"><b style="color:rgb{colour}">■</b> '
        f"{html.escape(name)}</span>"
        for name, colour in colours.items()
    )
    help_line = f'<div style="opacity:.6">{html.escape(hint)}</div>'
    return f'<div style="font-size:.8em;margin:.5em .9em">{entries}{help_line}</div>'
