"""The stop check, holding still and the watchdog, for every kind of robot."""
