import pytest

from .site import Site


@pytest.fixture
async def site(home, socket_enabled):
    async with Site(home) as site:
        yield site
