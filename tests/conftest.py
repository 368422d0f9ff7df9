import gc

import pytest

# Collecting as often as Python does by default, over all that the libraries hold, takes much of
# the suite's time.
gc.set_threshold(100_000, 20, 100)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share costly fixtures share a worker: a file's, or all of the report's."""
    for item in items:
        folder = item.path.parent.name
        group = folder if folder == "report" else f"{folder}-{item.path.stem}"
        item.add_marker(pytest.mark.xdist_group(group))
