"""Runs jobs: the supervisor, its compute child, the two pools and the reconciler."""
