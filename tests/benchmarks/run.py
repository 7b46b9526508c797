"""Speed and memory, measured side by side. Run it on a quiet machine:

python tests/benchmarks/run.py path/to/data [PART]...

A part is a module of this folder, such as sizing. With none named, all of them run.
"""

import sys
from importlib import import_module
from pathlib import Path

if __name__ == "__main__":
    data, *chosen = sys.argv[1:]
    parts = sorted({path.stem for path in Path(__file__).parent.glob("*.py")} - {"run", "timing"})
    for name in chosen or parts:
        print(f"== {name}", flush=True)
        import_module(name).main(Path(data))
