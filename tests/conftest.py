import gc

# Collecting as often as Python does by default, over all that the libraries hold, takes much of
# the suite's time.
gc.set_threshold(100_000, 20, 100)
