"""The parts of the long studies that a test can afford."""

from benchmarks import books, common


def test_the_books_study_finds_a_file_or_says_what_it_leaves_out(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(common, "DATA", tmp_path)
    (tmp_path / "own.csv").touch()
    assert books.present("own.csv") == tmp_path / "own.csv"
    assert not capsys.readouterr().out
    assert books.present("none.csv") is None
    assert "none.csv is absent" in capsys.readouterr().out
