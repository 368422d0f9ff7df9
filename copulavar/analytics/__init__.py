"""The next day's risk run, and a module for each table that is made from it."""
