import pytest

from copulavar.errors import InputError
from copulavar.reader.findings import Findings
from copulavar.reader.listing import open_listing
from copulavar.reader.settings import ReadSettings
from copulavar.reader.sheet import Keys
from tests.market.files import written

BODY = "name,size\nA,1\nB,2\n"


def opened(folder, content):
    findings = Findings()
    path, is_label = written(folder, content), ("name", "size").__contains__
    return open_listing(path, ReadSettings(), Keys("read"), is_label, findings), findings


@pytest.mark.parametrize(
    "content, notes",
    [
        ("As of,2024-03-01\nname,The fund\n\n" + BODY, 0),
        ("Made, up, list\nname;size\nA;1\nname;size\nB;2\n", 0),
        ("name size\nA 1\nB 2\n", 0),
        (BODY + "Total,3\n\nSource: made up\n", 2),
        (BODY + ",3\n", 1),
        ("name,size\nA,1\n# C,5\nB,2\n", 1),
    ],
)
def test_the_body_is_found(tmp_path, content, notes):
    listing, findings = opened(tmp_path, content)
    assert listing.cells.tolist() == [["A", "1"], ["B", "2"]]
    assert len(findings.notes) == notes


@pytest.mark.parametrize("last", ["TOTAL,7", "SUM,", "BRK B", "C;5"])
def test_a_last_entry_is_not_taken_for_a_note(tmp_path, last):
    listing, _ = opened(tmp_path, BODY + last)
    assert listing.cells[-1, 0] == last.split(",")[0]


@pytest.mark.parametrize(
    "rest, message", [("C,0,5\n", "line 4 has 3 cells"), ('"C,3\nD,4\n', "line 4.*never closed")]
)
def test_broken_lines_are_refused(tmp_path, rest, message):
    with pytest.raises(InputError, match=message):
        opened(tmp_path, BODY + rest)
