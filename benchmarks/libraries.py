"""Run the declarations of `library_models.py` on public instances, with their vertices and edges shuffled.

    python benchmarks/libraries.py CLONES --match orienteering --time-limit 10

CLONES has a clone of each repository that the manual's page of benchmarks names. `--as-written` gives each model to
CP-SAT alone, with nothing derived.
"""

import argparse
import itertools
import json
import math
import random
import re
import warnings
from pathlib import Path

import library_models as models
import networkx as nx
import numpy as np

import chromip


def numbers(text):
    return [float(one) for one in re.findall(r"-?\d+\.?\d*(?:e[+-]?\d+)?", text)]


def section(text, name, width):
    """The rows of a TSPLIB section."""
    return np.reshape(numbers(re.split(r"\n[A-Z]", text.split(name)[1])[0]), (-1, width))


def field(text, name):
    return int(re.search(rf"{name}\s*:\s*(\d+)", text)[1])


def complete(lengths, **vertex_data):
    graph = nx.Graph()
    graph.add_nodes_from((v, {name: int(own[v]) for name, own in vertex_data.items()}) for v in range(len(lengths)))
    graph.add_weighted_edges_from((u, v, int(lengths[u][v])) for u, v in itertools.combinations(graph, 2))
    return graph


def rounded_distances(points, scale=1):
    return [[int(scale * math.dist(one, other) + 0.5) for other in points] for one in points]


def cities(text, **vertex_data):
    return complete(rounded_distances(section(text, "NODE_COORD_SECTION", 3)[:, 1:]), **vertex_data)


def quadratic_assignment(clones, name):
    size, *rest = map(int, numbers((clones / f"qaplib/instance/{name}/{name}.txt").read_text()))
    distance, flow = sorted(np.reshape(rest, (2, size, size)), key=np.count_nonzero, reverse=True)
    return nx.from_numpy_array(np.triu(flow + flow.T, 1)), {"distance": distance}


def job_shop(clones, name):
    lines = [line for line in (clones / f"JSPLIB/instances/{name}").read_text().splitlines() if line[0] != "#"]
    graph, jobs = nx.Graph(), []
    for line in lines[1:]:
        steps = np.reshape(numbers(line), (-1, 2)).astype(int).tolist()
        own = range(len(graph), len(graph) + len(steps))
        graph.add_nodes_from((v, {"machine": machine, "length": length}) for v, (machine, length) in zip(own, steps))
        jobs += itertools.pairwise(own)
    for operations in nx.utils.groups(dict(graph.nodes(data="machine"))).values():
        graph.add_edges_from(itertools.combinations(operations, 2))
    return graph, {"jobs": jobs}


def linear_ordering(clones, name):
    size, *rest = map(int, numbers((clones / f"lop-instances/{name}").read_text()))
    gains = np.reshape(rest, (size, size))
    return nx.from_numpy_array(np.maximum(gains - gains.T, 0), create_using=nx.DiGraph), {}


def sequential_ordering(clones, name):
    size, *rest = section((clones / f"TSPLib.Net/TSPLIB95/sop/{name}.sop").read_text(), "EDGE_WEIGHT_SECTION", 1)[:, 0]
    lengths, graph = np.reshape(rest, (int(size),) * 2).astype(int), nx.DiGraph()
    graph.add_weighted_edges_from((u, v, int(lengths[u, v])) for u, v in np.argwhere(lengths >= 0).tolist() if u != v)
    return graph, {"precedences": [(v, u) for u, v in np.argwhere(lengths < 0).tolist()]}


def orienteering(clones, name):
    text = next((clones / "OPLib/instances").glob(f"*/{name}.oplib")).read_text()
    return cities(text, prize=section(text, "NODE_SCORE_SECTION", 2)[:, 1]), {"budget": field(text, "COST_LIMIT")}


def team_orienteering(clones, name):
    """Lengths are in thousandths. A vertex that no team can reach in time is left without edges."""
    _, teams, limit, *rest = numbers((clones / f"team-orienteering-problem/instances/{name}.txt").read_text())
    places = np.reshape(rest, (-1, 3))
    graph = complete(rounded_distances(places[:, :2], 1000), prize=places[:, 2])
    return graph, {"teams": int(teams), "budget": round(1000 * limit)}


def vehicle_routing(clones, name):
    text = (clones / name).read_text()
    return cities(text, demand=section(text, "DEMAND_SECTION", 2)[:, 1]), {"capacity": field(text, "CAPACITY")}


def traveling_salesman(clones, name):
    return cities((clones / f"TSPLib.Net/TSPLIB95/tsp/{name}.tsp").read_text()), {}


def ring_star(clones, name):
    name, alpha = name.split()
    return traveling_salesman(clones, name)[0], {"alpha": int(alpha)}


def centers(clones, name):
    _, _, p, *rest = map(int, numbers((clones / f"k-center/src/server/dataset/ORLIB/{name}.txt").read_text()))
    graph = nx.Graph()
    graph.add_weighted_edges_from(np.reshape(rest, (-1, 3)).tolist())
    return graph, {"p": p}


def capacitated_medians(clones, name):
    text = next((clones / "Capacitated-PCP/instances").glob(f"S1/*/{name}.txt")).read_text()
    size, p, *rest = map(int, numbers(text))
    *lengths, demand, capacity = np.reshape(rest, (size + 2, size))
    return complete(lengths, demand=demand), {"p": p, "capacity": int(capacity[0])}


def wavelengths(clones, name):
    """The repository has only solutions. The network is taken to be the links that these use."""
    text = (clones / f"RoutingAndWavelengthAssignment/Result/{name}.json").read_text()
    paths = [one["path"] for one in json.loads(text[text.index("}") + 1 :])["traOut"]]
    graph = nx.Graph(link for path in paths for link in itertools.pairwise(path))
    return graph, {"requests": [(path[0], path[-1]) for path in paths]}


CASES = {  # each reader's instances, with the best known value if its repository has one
    quadratic_assignment: {"chr12a": 9552, "nug20": 2570, "ste36a": 9526},
    job_shop: {"la16": 945, "ft10": 930, "abz7": 656},
    linear_ordering: {"IO/t59n11xx": None, "IO/stabu70": None, "SGB/sgb75.01": None},
    sequential_ordering: {"ESC25": 1681, "ft53.4": 14425, "ft70.1": 39313},
    orienteering: {"eil51-gen2-50": 1668, "kroA100-gen2-50": 3212, "kroA200-gen2-50": 6534},
    team_orienteering: {"p4.2.a": None, "p4.2.e": None, "p4.3.h": None},
    vehicle_routing: {"TSPLib.Net/TSPLIB95/vrp/eil22.vrp": None, "Instances/CVRP/X-n101-k25.vrp": 27591},
    traveling_salesman: {"kroA100": 21282, "a280": 2579},
    ring_star: {"eil51 7": None, "kroA100 5": None, "kroA100 9": None},
    centers: {"pmed1": 127, "pmed8": 55, "pmed17": 39},
    capacitated_medians: {"p550-1": None, "p10100-11": None, "p20200-31": None},
    wavelengths: {"NSF.1": 22, "EON": 22, "ATT": 20},
}


def in_random_order(graph, rng):
    mixed = type(graph)()
    mixed.add_nodes_from(rng.sample(list(graph.nodes(data=True)), len(graph)))
    mixed.add_edges_from(rng.sample(list(graph.edges(data=True)), graph.number_of_edges()))
    return mixed


def instances(clones, match):
    for read, known in CASES.items():
        for name, best in known.items():
            if re.search(match, title := f"{read.__name__} {Path(name).name} [{best}]"):
                graph, given = read(clones, name)
                yield title, getattr(models, read.__name__), in_random_order(graph, random.Random(0)), given


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clones", type=Path)
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--match", default="", help="only cases that match this, such as 'job_shop ft10'")
    parser.add_argument("--as-written", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", chromip.ChromipWarning)
    options = {"solver": "cpsat", "reduce": False, "heuristics": False} if arguments.as_written else {}
    for title, declared, graph, given in instances(arguments.clones, arguments.match):
        try:
            result = chromip.solve(declared, graph, time_limit=arguments.time_limit, threads=2, **options, **given)
        except chromip.ChromipError as error:
            print(f"{title}: {error}", flush=True)
            continue
        sources = f"{result.stats['answer_by']}; {result.stats['bound_by']}"
        print(f"{title}: {result.objective} ({result.bound}), {result.seconds:.1f} s; {sources}", flush=True)


if __name__ == "__main__":
    main()
