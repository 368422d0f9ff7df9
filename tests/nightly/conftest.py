import shutil

import pytest

from tests.nightly.desk import PRICES, Desk
from tests.shortcuts import few_scenarios


@pytest.fixture(scope="session")
def _after_first_night(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("desk"))
    with few_scenarios():
        assert desk.night(PRICES[:120]).exit_code == 0
    return desk, shutil.copytree(desk.folder, tmp_path_factory.mktemp("kept") / "desk")


@pytest.fixture
def desk(_after_first_night):
    """A plain desk that has run one night, on the first 120 prices."""
    first, kept = _after_first_night
    # The same folder, since the config's hash covers its paths.
    shutil.rmtree(first.folder)
    desk = Desk(shutil.copytree(kept, first.folder))
    desk.path = first.path
    return desk
