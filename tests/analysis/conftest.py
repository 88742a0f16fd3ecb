import warnings

import pytest
from threadpoolctl import threadpool_limits

from epiweave.errors import StudyWarning


@pytest.fixture(autouse=True)
def strict_numerics():
    # Threads only slow the small matrices here, and greatly on a busy machine.
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", StudyWarning)
        yield
