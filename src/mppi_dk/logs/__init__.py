"""Episodes, and the readers that make them from logs."""

from mppi_dk.logs.reading import Logs, read_logs
from mppi_dk.logs.write.table import write_table
from mppi_dk.signals.episode import Episode
from mppi_dk.signals.findings import Findings
from mppi_dk.signals.preparation import episodes_of

__all__ = ["Episode", "Findings", "Logs", "episodes_of", "read_logs", "write_table"]
