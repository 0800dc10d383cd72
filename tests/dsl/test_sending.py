"""A worker that is not forked gets the expanded model by pickle, where every object has a new id."""

import pickle

import cloudpickle
import networkx as nx
import numpy as np

from chromip.core.identity import ByIdentity
from tests.facts import facts_of

COSTLY = [
    'x = m.integer("x", V, lower=0, upper=2)',
    'm.prefer("apart", (abs(x[u] - x[v]) == 2 for u, v in E), weight=2)',
    'm.cost("late", (x[v] for v in V))',
]


def test_a_sent_model_still_knows_its_costs():
    flat = facts_of(*COSTLY, graph=nx.path_graph(4)).probe
    sent = cloudpickle.loads(cloudpickle.dumps(flat))
    point = sent.completed(np.ones(sent.width))
    assert sent.costs(point) == flat.costs(point) == {"apart": 6, "late": 4}


def test_equal_keys_stay_apart_and_follow_their_objects():
    keys, names = [np.zeros(2), np.zeros(2)], ByIdentity()
    names.update(zip(keys, "ab"))
    sent_keys, sent_names = pickle.loads(pickle.dumps((keys, names)))
    assert [sent_names[key] for key in sent_keys] == ["a", "b"]
    assert keys[0] in names and keys[0] not in sent_names
