"""Reading bags and tables, one format a file."""
