import warnings

import pytest

from epiweave.errors import StudyWarning


@pytest.fixture(autouse=True)
def no_numerical_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", StudyWarning)
        yield
