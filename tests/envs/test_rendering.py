import pytest

from tests.playing import make


def test_rendering_shows_what_was_sold_and_left():
    shop = {"attractions": [1e9, 0], "prices": 1, "arrivals": {"kind": "fixed", "count": 2}}
    text = make(**shop, capacity=5, names=["tea", "\x1b[31m"], render_mode="ansi")
    picture = make(**shop, capacity=5, render_mode="rgb_array")
    for env in text, picture:
        env.reset(seed=0)
        env.step([3, 1])
    assert [line.split() for line in text.render().splitlines()[1:]] == [
        ["tea", "2", "of", "3", "##."],
        ["\\x1b[31m", "0", "of", "1", "."],
    ]
    sold, left = (
        (picture.render() == rgb).all(axis=2).sum() for rgb in ((0, 114, 178), (230, 159, 0))
    )
    assert sold == pytest.approx(left, rel=0.05)
    assert sold > 0


def test_rendering_shows_what_expired_and_what_is_on_order():
    nobody = {"kind": "fixed", "count": 0}
    frames = []
    for mode in "ansi", "rgb_array":
        env = make("fresh-2", arrivals=nobody, render_mode=mode)
        env.reset(seed=0)
        for level in 1, 3, 6, 6:
            env.step([level, 0])
        frames.append(env.render())
    assert frames[0].splitlines()[1].endswith("0 of 3    ..x+++")
    lasts_one, expired, on_order = (
        (frames[1][100] == rgb).all(axis=1).sum()
        for rgb in ((179, 71, 0), (136, 34, 85), (200, 200, 200))
    )
    assert expired > 0
    assert [lasts_one, on_order] == pytest.approx([2 * expired, 3 * expired], rel=0.05)
