import re
from dataclasses import replace

import pyspiel
import pytest
from hypothesis import given
from open_spiel.python import policy
from open_spiel.python.algorithms import exploitability

import clearswap as cs
from clearswap import lab
from clearswap.lab import search, trees
from clearswap.lab.paper import worked
from clearswap.protocols import registry
from tests.support import EXAMPLES, cli, cli_json, instances, random_instance


def test_every_claim_has_its_documented_result(tmp_path):
    claims = cli_json("paper", "--out", tmp_path / "paper.html")["claims"]
    refuted = {
        claim["claim"].split()[0].strip(",") for claim in claims if claim["verdict"] != "confirmed"
    }
    assert refuted == {"Stability", "Conjecture"}
    assert (tmp_path / "paper.html").read_text().count("<img") == 6


def test_a_wrong_engine_fails_the_check(monkeypatch):
    monkeypatch.setitem(registry.PROTOCOLS, "clear", registry.PROTOCOLS["no-retrospect"])
    assert "UNEXPECTED" in cli("paper", code=1).stdout
    assert not all(claim.ok for claim in worked.claims())


@pytest.mark.parametrize("name", ["unstable-as-printed", "nobody-complete-4", "nobody-complete-5"])
def test_named_counterexamples_are_the_example_files(name):
    folder, named = EXAMPLES / "cases" / name, lab.example(name)
    assert (
        replace(
            named,
            goods=(
                pool := cs.read_instance(folder / "holdings.csv", folder / "competition.csv")
            ).goods,
        )
        == pool
    )


@given(instances(members=(2, 7), goods=(1, 12)))
def test_tracked_paths_on_any_instance(pool):
    for member, gain in cs.joining_gains(cs.plan(pool)).items():
        tracking = lab.tracked_paths(pool, member)
        assert (tracking.gain, tracking.untracked_agree) == (gain, True)
        for path in tracking.paths:
            level = 0 if path.kind == 3 else pool.level(member, path.nodes[-1][0])
            assert path.gain == {1: 1 + level, 2: 1 - level, 3: 2}[path.kind]


def test_every_tree_has_a_deviation_that_replays():
    pool = lab.example("no-dominant-strategy")
    found = trees.stable_trees(list(pool.initial.open_swaps()))
    assert len(found) == 38
    for tree in found:
        deviation = trees.gainful_deviation(pool, tree)
        others = {
            member: cs.reject_listed(swaps) for member, swaps in deviation.others_reject.items()
        }
        hers = {deviation.member: cs.reject_listed(deviation.she_rejects)}
        games = [cs.play(pool, profile, protocol=tree) for profile in (others, others | hers)]
        assert all(map(cs.verify, games))
        accepting, deviating = (game.final.utility(deviation.member) for game in games)
        assert deviating - accepting == deviation.gain > 0
    lone = lab.example("worse-than-start")
    assert (
        trees.gainful_deviation(lone, *trees.stable_trees(list(lone.initial.open_swaps()))) is None
    )


def test_search():
    assert cli_json("search", "--members", 3)["fewest_goods"] is None
    orders = list(search.orders(4, 0, 0))
    assert len(orders) == 30
    found = lab.search_order(orders[0])
    assert (found.goods, found.proved) == (16, True)
    assert cs.plan(found.instance).final.complete_members() == ()
    too_few = lab.search_order(orders[0], max_goods=15)
    assert (too_few.instance, too_few.proved) == (None, False)
    assert "only a search" in search.conclusion(4, [found, too_few])


def nash_conv(pool, protocol):
    game = pyspiel.load_efg_game(lab.to_efg(pool, protocol))
    accepting = policy.TabularPolicy(game)
    for state in accepting.states:
        row = accepting.action_probability_array[accepting.state_index(state)]
        row[:] = 0
        for action in state.legal_actions():
            row[action] = "R" not in state.action_to_string(action)
    return exploitability.nash_conv(game, accepting)


def test_openspiel_agrees_on_when_accepting_is_an_equilibrium():
    pool = lab.example("rarer-good")
    assert nash_conv(pool, "clear") == pytest.approx(0, abs=1e-12)
    assert nash_conv(pool, "no-retrospect") == pytest.approx(float(1 - pool.level("j", "k")))
    names = cs.Instance.from_holdings({'"A" {1}': ["\\"], "東": ["x"], "京": ["y"]}, "1/3")
    for other in (lab.example("no-dominant-strategy"), names):
        assert nash_conv(other, "clear") == pytest.approx(0, abs=1e-12)


def test_moves_are_simultaneous_and_large_games_are_refused():
    lines = lab.to_efg(lab.example("worse-than-start")).splitlines()
    assert [line[:8] for line in lines if line.startswith("p")] == [
        'p "" 1 1',
        'p "" 2 1',
        'p "" 2 1',
    ]
    with pytest.raises(cs.InputError, match="too large"):
        lab.to_efg(random_instance(0, 8, 8, 0.5))


def test_different_names_stay_different_in_a_game_file():
    names = ["Юг", "Ян", "<U+042E><U+0433>", "__", '""']
    text = lab.to_efg(cs.Instance.from_matrix([[1], [0], [0], [0], [0]], 0.5, members=names))
    labels = re.findall('"(.*?)"', text.splitlines()[0].partition("{")[2])
    spelt_back = [re.sub(r"<U\+(\w+)>", lambda m: chr(int(m[1], 16)), label) for label in labels]
    assert (spelt_back, text.isascii()) == (names, True)
