"""The tutorials' own files and commands give the output that they show."""

import pytest

from benchmarks.tutorials import PAGES, PICTURES, agree, excerpt, outputs

SHOWN = "Monday 2018-02-05\n───\nadaptive 2.43% 0.035% 247,172 0.308 pass\n"


@pytest.mark.long
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_tutorial_prints_what_it_shows(page, tmp_path):
    found = list(outputs(page, tmp_path))
    assert found
    for fence, printed in found:
        assert agree(fence["body"], printed), f"Run `make tutorials`. It now prints:\n{printed}"
    assert (tmp_path / PICTURES[page.stem][0]).is_file()


def test_every_tutorial_has_a_picture():
    assert {page.stem for page in PAGES} == set(PICTURES)


def test_simulated_figures_may_differ_a_little():
    assert agree(SHOWN, "Monday 2018-02-05\n────\nadaptive  2.47% 0.020% 251,003 0.321 pass\n")


@pytest.mark.parametrize(
    ("old", "new"),
    [("2.43%", "2.70%"), ("247,172", "24,717"), ("pass", "fail"), ("-05", "-06"), (" 0.308", "")],
)
def test_another_figure_word_or_date_does_not_agree(old, new):
    assert not agree(SHOWN, SHOWN.replace(old, new))


def test_an_excerpt_keeps_its_gaps():
    printed = "Head\n\nVaR 2%\nES 3%\n\nGroups\n\nLight 5"
    assert excerpt(printed, "...\nVaR 1%\n...\nLight 4\n") == "...\nVaR 2%\nES 3%\n...\nLight 5\n"
    assert excerpt(printed, "Head\n") == printed + "\n"
    with pytest.raises(RuntimeError, match="No paragraph starts like 'Gone'"):
        excerpt(printed, "Gone\n")
