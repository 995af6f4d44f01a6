import sys
from pathlib import Path

# `python -m` searches the working directory first, where a `models.py` would be taken for our package.
if __name__ == "__main__" and not sys.flags.safe_path and Path(sys.path[0]) != Path(__file__).parents[1]:
    del sys.path[0]

from restock.cli import main

if __name__ == "__main__":
    main()
