from tests.projections.methodology.conftest import long_story, story  # noqa: F401 (fixtures)
