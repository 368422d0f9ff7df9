"""Dependence that follows a score-driven recursion: `dynamic: true`."""
