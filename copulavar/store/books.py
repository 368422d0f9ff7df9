"""The books and markets behind the ledger's rows: a file for each, named by its content."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

from copulavar.atomic import write_atomically

BOOKS = "books"


def name_of(text: str) -> str:
    """Return the name that a book is stored under: a hash of its text."""
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def read_book(folder: Path, name: str) -> str | None:
    """Return a stored book's text, or None if it has gone or is damaged."""
    try:
        text = (folder / BOOKS / f"{name}.json").read_text("utf-8") if name.isalnum() else ""
    except (OSError, ValueError):
        return None
    return text if name_of(text) == name else None


def stored_names(folder: Path) -> set[str]:
    """Return the names of the files that are there, without reading them."""
    return {path.stem for path in (folder / BOOKS).glob("*.json")}


def write_books(folder: Path, books: Mapping[str, str]) -> None:
    """Store each book's text under its name, unless it is already there and whole."""
    for name, text in books.items():
        if read_book(folder, name) is None:
            write_atomically(folder / BOOKS / f"{name}.json", text.encode())
