"""Scenarios as values: sets of factor moves, and the profit and loss of books on them."""
