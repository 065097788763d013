"""What the default run leaves to COSE_TEST_CHAINS=whole."""

import pytest

from tests.support.servers import ENGINES, WHOLE

only_whole = pytest.mark.skipif(not WHOLE, reason="runs with COSE_TEST_CHAINS=whole")
both_kinds_of_state = pytest.mark.parametrize(
    "home", ["files", *(ENGINES if WHOLE else ENGINES[:1])], indirect=True
)
