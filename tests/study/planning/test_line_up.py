import pandas as pd

from contest import built_in, contest
from hydroarena.data.load import from_pandas
from hydroarena.study.planning.plan import Plan
from hydroarena.study.settings import Settings
from records import weather


def test_a_models_own_transform_holds_against_the_study_file_with_a_note():
    given = {"index": "spi", "scales": 6, "models": "balance-ar"}
    table = {"balance-ar": {"transform": "signed-max"}}
    pinned, plain = contest(weather(), model=table, **given), contest(weather(), **given)
    pd.testing.assert_frame_equal(pinned.board(), plain.board())
    settings = Settings.of({"model": table, **given})
    notes = Plan(from_pandas(weather(), settings), settings, built_in()).notes
    assert "[model.balance-ar] is not used" in notes[0]
