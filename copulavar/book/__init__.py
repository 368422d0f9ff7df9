"""Positions, and their revaluation under moves of the risk factors."""
