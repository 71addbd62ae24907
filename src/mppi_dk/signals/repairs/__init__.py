"""Checking signals against the motion, and mending or dropping what is wrong."""
