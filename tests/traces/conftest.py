import pytest


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def saved(table):
        table = "\n".join(table) if isinstance(table, list) else table
        path.write_bytes(table.encode() if isinstance(table, str) else table)
        return path

    return saved
