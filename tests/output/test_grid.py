from tariffdsl.output.grid import RULE, aligned


def test_columns_are_aligned_and_rules_span_the_table():
    table = aligned(["Pozycja", "zł"], [["Opłata", "12,20"], RULE, ["Razem", ""]], "lr")
    assert table.split("\n") == ["Pozycja     zł", "-" * 14, "Opłata   12,20", "-" * 14, "Razem"]


def test_wide_letters_take_two_columns_and_combining_accents_none():
    table = aligned([], [["電", "1"], ["e\u0301", "2"], ["abc", "3"]], "ll")
    assert table.split("\n") == ["電   1", "e\u0301    2", "abc  3"]


def test_a_cell_stays_on_its_line_and_cannot_drive_the_terminal():
    assert aligned([], [["a\tb\nc\x1b"]], "l") == "a b c\\u001b"
