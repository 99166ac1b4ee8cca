import numpy as np
import pytest

from rtl_gen._signal_flow.adders.bounds import ExhaustiveNetworks


def test_single_constants_need_the_published_adders():
    """Gustafsson et al. (2006) count 1, 13, 64 and 50 odd constants below 256 of 0 to 3 adders."""
    networks = ExhaustiveNetworks(512)
    within = [sum(networks.exists([c], spare) for c in range(1, 256, 2)) for spare in range(3)]
    assert np.diff(within, prepend=1).tolist() == [13, 64, 50]


@pytest.mark.parametrize(
    ("constants", "intermediates"),
    [([3, 19], 0), ([11, 43], 1), ([7, 105, 113, 509], 1), ([683], 3)],
)
def test_sets_need_their_intermediate_values(constants, intermediates):
    networks = ExhaustiveNetworks(2048)
    assert networks.exists(constants, intermediates)
    assert not intermediates or not networks.exists(constants, intermediates - 1)
