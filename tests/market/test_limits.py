"""Files beyond the stated limits are refused without the memory that they would take."""

import gzip
import subprocess
import sys
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from copulavar.reader.limits import MAX_ASSETS, MAX_BYTES, MAX_CELLS, MAX_ROWS

# The cap is 700 MB above what the imports take.
CAPPED_READER = """
import resource, sys
import openpyxl, pyarrow.parquet
from copulavar.errors import InputError
from copulavar.market.load import DataSettings, load_market
cap = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + 700 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in sys.argv[1:]:
    try:
        print(load_market(DataSettings(source=path)).returns.shape)
    except InputError as error:
        print(error)
"""


def wide(assets):
    rows = [["date", *(f"A{i}" for i in range(assets))]]
    rows += [[f"2020-05-0{day}", *[f"{day}.5"] * assets] for day in (4, 5)]
    return "\n".join(map(",".join, rows))


def write_files(folder):
    megabyte = b"0" * 2**20
    with open(folder / "large.csv", "wb") as file:
        file.truncate(20 * MAX_BYTES)
    (folder / "packed.gz").write_bytes(gzip.compress(megabyte) * 2000)
    for name, member in (("packed.zip", "prices.csv"), ("packed.xlsx", "xl/workbook.xml")):
        archive = zipfile.ZipFile(folder / name, "w", zipfile.ZIP_DEFLATED, compresslevel=1)
        with archive, archive.open(member, "w") as file:
            for _ in range(MAX_BYTES // len(megabyte) + 1):
                file.write(megabyte)
    pq.write_table(pa.table({"A": pa.nulls(MAX_ROWS + 1, pa.int8())}), folder / "long.parquet")
    (folder / "cells.csv").write_text("date,A\n" + "," * (MAX_CELLS + 1))
    (folder / "ragged.csv").write_text("date" + ",A" * 10**5 + "\n2020-05-04,1" * 10**5)
    (folder / "assets.csv").write_text(wide(MAX_ASSETS + 1))
    (folder / "many_assets.csv").write_text(wide(200 * MAX_ASSETS))
    (folder / "allowed.csv").write_text(wide(MAX_ASSETS))


@pytest.mark.long
@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is Linux's")
def test_limits_under_a_memory_cap(tmp_path):
    expected = {
        "large.csv": "is more than the limit of 200 MB",
        "packed.gz": "unpacks to more than the limit of 200 MB",
        "packed.zip": "unpacks to more than the limit of 200 MB",
        "packed.xlsx": "unpacks to more than the limit of 200 MB",
        "long.parquet": "limit of 2,000,000 rows",
        "cells.csv": "limit of 10,000,000 cells",
        "ragged.csv": "limit of 10,000,000 cells",
        "assets.csv": "limit of 1,000 assets",
        "many_assets.csv": "limit of 1,000 assets",
        "allowed.csv": "(1, 1000)",
    }
    write_files(tmp_path)
    command = [sys.executable, "-c", CAPPED_READER, *(tmp_path / name for name in expected)]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    for line, phrase in zip(run.stdout.splitlines(), expected.values(), strict=True):
        assert phrase in line
