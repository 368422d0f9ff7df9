"""What is held on each date: weights, positions, the reference portfolio and trades."""
