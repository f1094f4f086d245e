"""Executors, checkpoints and locks. Nothing here knows of films."""
