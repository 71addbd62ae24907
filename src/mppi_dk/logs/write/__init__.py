"""Writing bags and tidy tables."""
