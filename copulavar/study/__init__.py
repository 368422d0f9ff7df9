"""A config joined to its data: history, books, models and days."""
