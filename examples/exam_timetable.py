"""Schedule exams in as few sittings as possible: no student has two at once, and the hall has only so many seats."""

import csv
from collections import defaultdict
from itertools import combinations
from pathlib import Path

import networkx as nx

import chromip
from chromip import Sum

exams_of = defaultdict(list)
with Path(__file__).with_name("enrollments.csv").open() as file:  # made-up data
    for row in csv.DictReader(file):
        exams_of[row["student"]].append(row["exam"])

clashes = nx.Graph()
for exams in exams_of.values():
    clashes.add_edges_from(combinations(exams, 2))
for exam in clashes:
    clashes.nodes[exam]["students"] = sum(exam in exams for exams in exams_of.values())


def hall(m, seats: int = 32):
    x, students = m["x"], m.vertex_data("students")
    exams, sittings = x.sets
    m.require("seats", (Sum(students[e] * x[e, s] for e in exams) <= seats for s in sittings))


# Sittings stay interchangeable under the new rows, so the model may still use the first ones first.
timetable = chromip.problem("coloring").extend("timetable", hall, formulation="ass", keep=["low colors first"])

print("Without a limit on seats:", chromip.solve("coloring", clashes).objective, "sittings")
result = chromip.solve(timetable, clashes, seats=32)
print(f"With 32 seats: {result.objective} sittings ({result.status})")
for number, exams in enumerate(result.solution["classes"], 1):
    print(f"  {number}: {', '.join(exams)} ({sum(clashes.nodes[exam]['students'] for exam in exams)} students)")
