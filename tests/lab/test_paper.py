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
from clearswap.lab.paper import claims as paper_claims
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
    assert not all(claim.ok for claim in paper_claims._worked_examples())


@pytest.mark.parametrize("name", ["unstable-as-printed", "nobody-complete-4", "nobody-complete-5"])
def test_named_counterexamples_are_the_example_files(name):
    folder, named = EXAMPLES / "cases" / name, lab.example(name)
    from_files = cs.read_instance(folder / "holdings.csv", folder / "competition.csv")
    assert replace(named, goods=from_files.goods) == from_files


@given(instances(members=(2, 7), goods=(1, 12)))
def test_tracked_paths_sum_to_the_gain_from_joining_on_any_instance(pool):
    for member, gain in cs.joining_gains(cs.plan(pool)).items():
        tracking = lab.tracked_paths(pool, member)
        assert tracking.gain == gain
        assert tracking.untracked_agree is True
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
        deviator = {deviation.member: cs.reject_listed(deviation.member_rejects)}
        games = [cs.play(pool, profile, protocol=tree) for profile in (others, others | deviator)]
        assert all(map(cs.verify, games))
        accepting, deviating = (game.final.utility(deviation.member) for game in games)
        assert deviating - accepting == deviation.gain
        assert deviation.gain > 0


def test_an_instance_with_one_swap_has_no_gainful_deviation():
    pool = lab.example("worse-than-start")
    [tree] = trees.stable_trees(list(pool.initial.open_swaps()))
    assert trees.gainful_deviation(pool, tree) is None


def test_four_members_need_16_goods_for_a_counterexample_and_three_have_none():
    assert cli_json("search", "--members", 3)["fewest_goods"] is None
    orders = list(search.orders(4, 0, 0))
    assert len(orders) == 30
    found = lab.search_order(orders[0])
    assert found.goods == 16
    assert found.proved is True
    assert cs.plan(found.instance).final.complete_members() == ()
    too_few = lab.search_order(orders[0], max_goods=15)
    assert too_few.instance is None
    assert too_few.proved is False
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
    unescaped = [re.sub(r"<U\+(\w+)>", lambda m: chr(int(m[1], 16)), label) for label in labels]
    assert unescaped == names
    assert text.isascii()
