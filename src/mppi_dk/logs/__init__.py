"""Episodes, and the readers that make them from logs."""

from mppi_dk.logs.reading import Logs, read_logs
from mppi_dk.logs.write.table import write_table
from mppi_dk.signals.episode import Episode

__all__ = ["Episode", "Logs", "read_logs", "write_table"]
