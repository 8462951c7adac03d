from tariffdsl.language.load.loader import RULES, bundled_names
from tariffdsl.language.model.labels import input_label, parts_of
from tariffdsl.language.resolve.checker import load_rulebook
from tariffdsl.language.syntax.expressions import Name
from tariffdsl.language.syntax.parser import skipped_input_labels
from tariffdsl.language.syntax.source import Source


def paths_under(path, declared, *, with_numbers):
    yield path
    for field in declared.fields:
        yield from paths_under((*path, field.name.name), field.declared, with_numbers=with_numbers)
    if declared.choices and (with_numbers or isinstance(declared.choices[0], Name)):
        yield from ((*path, choice) for choice in parts_of(declared))


def bundled_paths(*, with_numbers):
    for book in map(load_rulebook, bundled_names()):
        for name, input in book.inputs.items():
            for path in paths_under((name,), input.declared, with_numbers=with_numbers):
                yield book, path


def test_every_bundled_input_field_and_named_choice_has_a_label():
    assert [(book.name, path) for book, path in bundled_paths(with_numbers=False) if not input_label(book, *path)] == []


def test_each_bundled_label_is_written_once_and_names_something():
    sources = [Source(path.name, path.read_text("utf-8")) for path in RULES.rglob("*.tar")]
    rows = [row for source in sources for statement in skipped_input_labels(source) for row in statement.rows]
    labelled = [tuple(step.name for step in path) for path, _ in rows]
    assert len(labelled) == len(set(labelled))
    assert set(labelled) - {path for _, path in bundled_paths(with_numbers=True)} == set()
