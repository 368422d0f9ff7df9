"""A config joined to its data and models, and the backtest."""
