"""Any table that people save, as records: for prices, positions and forecasts alike."""
