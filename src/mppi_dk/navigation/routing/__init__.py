"""Finding a way round what blocks the direct one."""
