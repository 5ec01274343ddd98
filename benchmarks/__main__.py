"""`python benchmarks [NAME ...]` prints a Markdown table of all or the named benchmarks."""

import importlib
import os
import sys
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", RAYON_NUM_THREADS="1")

known = sorted(
    path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")
)
if unknown := set(sys.argv[1:]) - set(known):
    sys.exit(f"no benchmark {', '.join(unknown)}; there are {', '.join(known)}")
print("| Work | Peer | Measured | Target | Error, ours against the peer's |\n|---|---|---|---|---|")
for name in sys.argv[1:] or known:
    for work, peer, measured, target, is_met, accuracy in importlib.import_module(
        f"bench_{name}"
    ).results():
        verdict = target if is_met else f"{target}, **missed**"
        print(f"| {work} | {peer} | {measured} | {verdict} | {accuracy} |", flush=True)
