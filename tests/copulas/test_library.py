import os
import subprocess
import sys

import pytest

CODE = """
import sys
import numpy as np
from copulavar.copulas.pairs.library import library

pair = library().Bicop(library().BicopFamily.clayton, 0, np.array([[2.0]]))
assert pair.tau == 0.5 and not {"matplotlib", "networkx"} & set(sys.modules)
pair.plot()
library().utils.pairs_copula_data(np.random.default_rng(0).random((50, 2)))
assert len(sys.modules["matplotlib.pyplot"].get_fignums()) == 2
"""


@pytest.mark.long
def test_the_library_loads_without_its_plots_and_can_still_draw_them():
    subprocess.run([sys.executable, "-c", CODE], check=True, env=os.environ | {"MPLBACKEND": "agg"})
