import shutil

import pytest

from support.plant import Plant
from support.showcase import build_showcase, serving


@pytest.fixture(scope="session")
def showcase(tmp_path_factory, light_bundle):
    """Shared, so tests only read it."""
    return build_showcase(tmp_path_factory.mktemp("showcase"), light_bundle)


@pytest.fixture
def own_showcase(showcase, tmp_path):
    return Plant(shutil.copytree(showcase.folder, tmp_path / "copy"))


@pytest.fixture(scope="module")
def site(showcase):
    with serving(showcase) as served:
        yield served
