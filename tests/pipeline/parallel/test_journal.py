"""The copies of a run's finished trials."""

from roasolver.pipeline.parallel.journal import Journal

SHARED = ["setting"]
ENTRIES = [(SHARED, count, "x" * count) for count in range(4)]


def test_a_journal_cut_anywhere_gives_its_whole_entries(tmp_path):
    journal = Journal(str(tmp_path))
    assert journal.record(ENTRIES) == ENTRIES
    (path,) = tmp_path.iterdir()
    whole, counts = path.read_bytes(), set()
    for size in range(len(whole) + 1):
        path.write_bytes(whole[:size])
        read = list(journal.read())
        assert read == ENTRIES[: len(read)]
        counts.add(len(read))
    assert counts == {0, 1, 2, 3, 4}
    journal.discard()
    assert not path.exists()


def test_a_journal_that_cannot_be_written_costs_no_entry(tmp_path):
    journal = Journal(str(tmp_path / "missing"))
    assert journal.record(ENTRIES) == ENTRIES
    assert list(journal.read()) == []
