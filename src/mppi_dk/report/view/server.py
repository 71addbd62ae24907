"""The page, and the clock that keeps it going."""

import contextlib
import html
import io
import time
from collections.abc import Callable, Iterable, Mapping

import viser

FRAME = 0.05
"""Seconds between two pictures."""


class Server(viser.ViserServer):
    """Listens on loopback, at `port` or the next free one."""

    def __init__(self, title: str, port: int = 8080) -> None:
        with contextlib.redirect_stdout(io.StringIO()):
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
        camera, first = client.camera, self.initial_camera
        camera.position, camera.look_at, camera.fov = first.position, first.look_at, first.fov

    def play(self, show: Callable[[float], None]) -> None:
        """While a page is open, call `show` for each picture with the seconds since the last."""
        passed = FRAME
        while True:
            begun = time.monotonic()
            if self.get_clients():
                show(passed)
            time.sleep(max(begun + FRAME - time.monotonic(), 0))
            passed = min(time.monotonic() - begun, 4 * FRAME)


def table(rows: Iterable[tuple[str, str]], bars: Mapping[str, float] | None = None) -> str:
    """Names and values, and then shares as bars, in HTML."""
    cells = [(name, html.escape(value)) for name, value in rows]
    cells += [
        (name, f'<progress value="{share:.3f}"></progress> {share:.0%}')
        for name, share in (bars or {}).items()
    ]
    lines = (f"<tr><td width=38%>{html.escape(name)}<td>{cell}" for name, cell in cells)
    return f'<table width=94% style="font-size:.8em;margin:.5em .8em">{"".join(lines)}</table>'
