"""The facts of a declaration that is given as lines of source."""

import networkx as nx

import chromip
from chromip.api.tasks import task_for
from chromip.core.budget import Budget
from chromip.engine import Board
from chromip.engine.context import Context
from chromip.engine.task import Settings
from tests import oracle

NAMES = 'V, E, weight, length = m.vertices, m.edges, m.vertex_data("weight"), m.edge_data("length")'


def with_data(graph):
    graph = nx.convert_node_labels_to_integers(graph)
    nx.set_node_attributes(graph, {v: 1 + v % 3 for v in graph}, "weight")
    nx.set_edge_attributes(graph, {(u, v): 1 + (u + v) % 4 for u, v in graph.edges}, "length")
    return graph


def declared_for(source, graph):
    needs = chromip.takes(directed=graph.is_directed(), colors="edges" if graph.is_multigraph() else None)
    return needs(oracle.declaration(source))


def board_for(source, graph):
    task, instance, _ = task_for(declared_for(source, graph), graph, "color", {}, Settings(threads=1, in_process=True))
    return Board(task, instance, Budget(120))


def facts_of(*lines, graph=None):
    """By default on a wheel of 7 vertices, whose hub is 0."""
    return Context(board_for([NAMES, *lines], with_data(graph or nx.wheel_graph(7)))).facts


def rule(text):
    return f"m.require({text!r}, {text})"
