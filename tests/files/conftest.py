import pytest
from support import DATA, write

from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.core.schemas import EXTRACTS
from makeuse.files.project_files import read_classifications, read_inputs
from makeuse.files.table_reader import read_table


@pytest.fixture(scope="session")
def codes():
    return read_classifications(DATA / "tiny", 2000)


@pytest.fixture
def read(tmp_path, codes):
    """Read text or bytes as an extract of the worked example."""

    def read(content, table="use", **options):
        path = tmp_path / f"{table}.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, EXTRACTS[table], classifications=codes, file=path.name, **options)

    return read


@pytest.fixture
def cells(read):
    """The same, as values by their two codes, with None for a suppressed one."""

    def cells(content, table="use", **options):
        rows = read(content, table, **options).itertuples(index=False)
        return {(row[0], row[1]): None if row[2] != row[2] else row[2] for row in rows}

    return cells


@pytest.fixture
def refused(read):
    def refused(content, table="use", **options):
        with pytest.raises(RefusalError) as refusal:
            read(content, table, **options)
        return str(refusal.value)

    return refused


@pytest.fixture
def inputs(tiny):
    """The worked example's inputs after some files are written. A bare name is an extract."""

    def inputs(files=None, year=2000, **extracts):
        write(tiny, (files or {}) | {f"extracts/T/{year}/{name}.csv": text for name, text in extracts.items()})
        return read_inputs(tiny, Partition("T", year))

    return inputs


@pytest.fixture
def problems(inputs):
    def problems(files=None, **extracts):
        with pytest.raises(RefusalError) as refusal:
            inputs(files, **extracts)
        return [str(problem) for problem in refusal.value.problems]

    return problems
