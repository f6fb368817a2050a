"""The readers, given a text and the words of an OUTPUT line."""

import io

from nomadpy.parameters.syntax.entries import split_words
from nomadpy.parameters.syntax.pointer_form import pointer_of
from nomadpy.text.columns import read_column
from nomadpy.text.labels import read_label
from nomadpy.text.lines import TextFile
from nomadpy.text.numbers import read_printed


def text_file(text):
    return TextFile(io.BytesIO(text if isinstance(text, bytes) else text.encode()))


def value_and_place(text, words):
    pointer, _ = pointer_of(split_words(words))
    if pointer.method == "AFTER":
        reading = read_label(text_file(text), pointer)
        return read_printed(reading.word), reading.place
    cells = read_column(text_file(text), pointer)
    return list(cells.values) if pointer.is_vector else cells.values[0], cells.place


def read(text, words):
    return value_and_place(text, words)[0]
