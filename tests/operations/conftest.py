import pytest


@pytest.fixture
def trained(plant, light_bundle):
    return plant.configure("[training]\nautomatic = false").install(light_bundle)
