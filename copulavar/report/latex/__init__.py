"""A study as a LaTeX document, with a file for each table and figure."""
