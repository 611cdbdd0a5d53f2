import pytest

from inflowd.errors import InputError
from inflowd.formats import ReadOptions, read_file


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file, under a name that says nothing of its format."""

    def read_content(content, **options):
        path = tmp_path / "gauge.dat"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_file(path, ReadOptions(**options))

    return read_content


@pytest.fixture
def values(read):
    """One variable of a file as {"2024-01-31": value}, with None for a missing value."""

    def values_of(content, of="discharge", **options):
        series = read(content, **options).frame[of]
        return {f"{day:%Y-%m-%d}": None if v != v else round(v, 6) for day, v in series.items()}

    return values_of


@pytest.fixture
def refusal(read):
    def message(content, **options):
        with pytest.raises(InputError) as caught:
            read(content, **options)
        assert "gauge.dat" in str(caught.value)
        return str(caught.value)

    return message
