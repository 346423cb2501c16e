import io
import itertools
import zipfile
from types import SimpleNamespace

import openpyxl
import pyarrow.parquet
import pytest

from mpyc_tpsi.cli.console import as_flags
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.files.faults import Fault
from mpyc_tpsi.files.reading import ReadOptions, matching, matching_process, read_list
from mpyc_tpsi.messages import Style


@pytest.fixture(autouse=True)
def matcher_without_its_supervisor(request, monkeypatch):
    """Start one interpreter for `extract`, not two. test_matching.py needs and tests the other."""
    if request.path.name != "test_matching.py":
        monkeypatch.setattr(matching, "COMMAND", [*matching_process.COMMAND, "match"])


def attempt(path, column=(), **options):
    """The list, or the fault that stops it. The options are named as in `read_items`."""
    columns = map(str, column if isinstance(column, tuple | list) else [column])
    try:
        return read_list(str(path), ReadOptions(columns=tuple(columns), **options))
    except Fault as fault:
        return fault


def check_remedies(path, options, fault):
    """Each option that a message offers, with its value, has to do away with the problem."""
    for remedy in fault.remedies:
        if remedy.options and ... not in remedy.options.values():
            after = attempt(path, **options | remedy.options)
            left = [after] if isinstance(after, Fault) else after.warnings
            assert (fault.problem, fault.line) not in [(f.problem, f.line) for f in left]
            if isinstance(after, Fault) and after.line in (None, fault.line):
                # These go from one refusal of a line to the next, which has remedies of its own.
                assert remedy.options.keys() & {"normalize", "region", "input_format"}, after


@pytest.fixture
def read(tmp_path):
    """Save text or bytes under a name, and read it. `column` is one value or a tuple.

    Unless told to `trust` the reader, this also tries every remedy, and the layout as options.
    """
    folders = itertools.count()

    def read(name, content, column=(), trust=False, **options):
        path = tmp_path / str(next(folders)) / name
        path.parent.mkdir()
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        options["column"] = column
        items = attempt(path, **options)
        for fault in () if trust else [items] if isinstance(items, Fault) else items.warnings:
            check_remedies(path, options, fault)
        if isinstance(items, Fault):
            raise items.error(items.within(str(path)).worded(Style(as_flags)))
        if not trust:
            again = attempt(path, **options | items.layout.as_options())
            assert list(again.keys) == list(items.keys)
        assert "keys=" not in repr(items) and "spellings=" not in repr(items)
        warnings = [fault.worded(Style(as_flags)) for fault in items.warnings]
        fields = vars(items) | {"keys": list(items.keys)}
        return SimpleNamespace(**fields, summary=items.summary, warnings=warnings)

    return read


@pytest.fixture
def refusal(read, tmp_path):
    """As `read`, for a file that must be refused. Returns the message without the folder."""

    def refusal(name, content, column=(), **options):
        with pytest.raises(InputError) as caught:
            read(name, content, column, **options)
        message = str(caught.value)
        assert message.isprintable()
        assert message.startswith(str(tmp_path))
        assert "; " in message  # a remedy follows the problem
        return message[message.index(name, len(str(tmp_path))) :]

    return refusal


@pytest.fixture
def xlsx():
    """The bytes of a workbook with these rows. `edit` may change the workbook before saving."""

    def xlsx(rows, edit=None):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        if edit:
            edit(book)
        file = io.BytesIO()
        book.save(file)
        return file.getvalue()

    return xlsx


@pytest.fixture
def zipped():
    """The bytes of a zip archive with these contents, by name."""

    def zipped(contents, method=zipfile.ZIP_DEFLATED):
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w", method) as archive:
            for name, content in contents.items():
                archive.writestr(name, content)
        return file.getvalue()

    return zipped


@pytest.fixture
def parquet():
    """The bytes of a Parquet file with these columns, by name."""

    def parquet(columns, **options):
        file = io.BytesIO()
        pyarrow.parquet.write_table(pyarrow.table(columns), file, **options)
        return file.getvalue()

    return parquet
