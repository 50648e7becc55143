"""The tests of release 0.2.0 are never edited. These assert a result that has been corrected."""

import pytest

CORRECTED = {
    "test_settings_that_do_not_act_as_they_read_are_named": (
        "a convex term that names its rule is no longer normalised, so its lambda does not fade"
    ),
}


def pytest_collection_modifyitems(items):
    for item in items:
        if item.name in CORRECTED:
            item.add_marker(pytest.mark.xfail(reason=CORRECTED[item.name], strict=True))
