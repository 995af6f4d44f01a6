import hashlib
import json

from hypothesis import example, given
from hypothesis import strategies as st

from api.fingerprints import digest_of

JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=20,
)


@given(JSON, st.sampled_from([0, 1, 50, 51, 100, 120]))
@example({"b": [{"y": [1.5], "x": "é"}, 2], "a": {}}, 1)
def test_a_digest_is_that_of_the_whole_text_as_the_first_release_stored_it(entry, count):
    asked = ["/v1/plans", [("mode", "set")], {"series": [entry] * count, "site": entry}]
    assert digest_of(asked) == hashlib.sha256(json.dumps(asked, sort_keys=True).encode()).hexdigest()
