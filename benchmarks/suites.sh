#!/usr/bin/env bash
# Every suite of the manual's benchmark page: benchmarks/suites.sh DATA OUT. Run it again to resume.
set -euo pipefail
data=${1:?name the folder with known.csv} out=${2:?name a folder for the results} here=$(dirname "$0")

run() {
  echo "== $1"
  python "$here/run.py" "$data" "${@:2}" -o "$out/$1.jsonl"
}

for problem in ordered-path sum-coloring coloring rainbow-cycles rainbow-forest orthogonal-partition colorful-closure \
  colorful-components branch-vertices bandwidth-coloring; do
  run "$problem" "$problem" --time-limit 60
done
published() {
  echo "== $1"
  python "$here/published.py" "$data" "${@:2}" -o "$out/$1.jsonl"
}

published published-10 published --time-limit 10
published published-60 published --time-limit 60
published by-hand published --by-hand --time-limit 10
published definitions definitions --time-limit 10
published definitions-by-hand definitions --by-hand --time-limit 10
python "$here/report.py" methods "$out/published-10.jsonl" "$out/definitions.jsonl"
python "$here/cluster.py"
python "$here/parts.py"
python "$here/parts.py" --parts 400 --time-limit 120
python "$here/parts.py" --graph "$data/formats/PowerGrid.gml" --time-limit 60
run declared-sum sum-coloring --declared words --time-limit 10
run declared-coloring coloring --declared binaries --time-limit 10
run declared-weighted weighted-coloring --declared binaries --time-limit 10
run weighted-coloring weighted-coloring --time-limit 10
run equitable-coloring equitable-coloring --time-limit 10
CHROMIP_WORKERS=spawn run coloring-spawned coloring --time-limit 10
run certified coloring --certify --time-limit 10
run rainbow-cycles-tc rainbow-cycles-tc --time-limit 10
run branch-search branch-vertices --formulation none --every 12 --time-limit 0.5

for peer in gcol plain-cpsat; do
  run "$peer" coloring --peer "$peer" --time-limit 10
done

# Each paper's formulation alone, on every n-th graph.
while read -r problem formulation every; do
  run "$problem-alone" "$problem" --formulation "$formulation" --solver highs --alone --every "$every" --time-limit 10
  python "$here/report.py" within 10 "$out/$problem-alone.jsonl" "$out/$problem.jsonl"
done <<SAMPLES
sum-coloring assignment 5
orthogonal-partition assignment 4
colorful-closure assignment 4
colorful-components assignment 4
ordered-path cff 5
branch-vertices mtz 53
rainbow-cycles modified 19
rainbow-forest modified 19
SAMPLES
