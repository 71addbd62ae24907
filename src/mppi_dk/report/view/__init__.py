"""The live view: a closed loop or a log, in a browser page. It needs the extra `view`."""

from mppi_dk.report.view.live import Live, Player
from mppi_dk.report.view.replay import Replay
from mppi_dk.report.view.server import Server

__all__ = ["Live", "Player", "Replay", "Server"]
