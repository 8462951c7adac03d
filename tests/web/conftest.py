import pytest

from tests.web.serving import client_of, serving


@pytest.fixture(scope="session")
def server_url(tmp_path_factory):
    """A server of the bundled tariffs, in a folder that holds a meter file which no request may read."""
    folder = tmp_path_factory.mktemp("served")
    (folder / "private.csv").write_text("start,energy_kwh\n2026-03-01T00:00+01:00,PRIVATE\n")
    with serving(folder=folder) as url:
        yield url


@pytest.fixture
def client(server_url):
    with client_of(server_url) as opened:
        yield opened
