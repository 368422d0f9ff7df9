"""What can be held: a file for each instrument."""
