"""The ledger's rules. Each is a function of what it is given, the time included."""
