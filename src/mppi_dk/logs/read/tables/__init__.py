"""Logs as tables: CSV files, and the other formats of `formats`."""

from mppi_dk.logs.read.tables.reading import read_table, read_tables

__all__ = ["read_table", "read_tables"]
