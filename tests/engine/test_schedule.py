"""Time follows progress."""

from chromip.engine.schedule import LONG_SHOT, PLAIN, TAILORED, TURN, Standing


def shares(standings, gaining=(), turns=300):
    """The seconds that each gets on one core."""
    for _ in range(turns):
        chosen = min(standings, key=lambda one: one.used)
        chosen.ran(TURN)
        if any(chosen is one for one in gaining):
            chosen.gained(100, 99)
    return [one.seconds for one in standings]


def test_a_search_that_gains_gets_more_than_one_that_does_not():
    field = [Standing.entering(PLAIN, is_prover=False) for _ in range(2)]
    gaining, idle = shares(field, field[:1])
    assert gaining > 4 * idle > 0


def test_a_prover_keeps_more_than_an_idle_search_and_a_long_shot_gets_a_start():
    field = [Standing.entering(*one) for one in ((PLAIN, True), (PLAIN, False), (LONG_SHOT, True), (TAILORED, True))]
    prover, search, long_shot, tailored = shares(field)
    assert tailored > prover > search > long_shot > 0
