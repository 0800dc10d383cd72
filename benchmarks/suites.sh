#!/usr/bin/env bash
# Every suite of the manual's benchmark page: benchmarks/suites.sh DATA OUT. Run it again to resume.
set -euo pipefail
data=${1:?name the folder with known.csv} out=${2:?name a folder for the results} here=$(dirname "$0")

run() {
  echo "== $1"
  python "$here/run.py" "$data" "${@:2}" --time-limit 10 -o "$out/$1.jsonl"
}

published() {
  echo "== $1"
  python "$here/published.py" "$data" "${@:2}" --time-limit 10 -o "$out/$1.jsonl"
}

published published published
published by-hand published --by-hand
published as-written published --as-written
published definitions definitions
published definitions-by-hand definitions --by-hand
python "$here/report.py" methods "$out/published.jsonl" "$out/definitions.jsonl"

# Each built-in problem, on every n-th graph.
while read -r problem every; do
  run "$problem" "$problem" --every "$every"
done <<SAMPLES
coloring 1
sum-coloring 1
orthogonal-partition 3
colorful-closure 3
colorful-components 3
branch-vertices 15
ordered-path 4
rainbow-cycles 3
rainbow-forest 3
weighted-coloring 6
equitable-coloring 8
bandwidth-coloring 4
SAMPLES

run certified coloring --certify --every 4
for peer in gcol plain-cpsat; do
  run "$peer" coloring --peer "$peer"
done

run declared-coloring coloring --declared binaries --every 4
run declared-sum sum-coloring --declared words --every 4
run declared-weighted weighted-coloring --declared binaries --every 6
python "$here/parts.py"
