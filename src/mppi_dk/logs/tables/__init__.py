"""Logs as tables: CSV files, and the other formats of `formats`."""

from mppi_dk.logs.tables.reading import read_table, read_tables
from mppi_dk.logs.tables.writing import write_table

__all__ = ["read_table", "read_tables", "write_table"]
