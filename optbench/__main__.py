import os
import sys

if __name__ == "__main__":
    # `python -m` puts the working folder first, where a user's random.py would hide Python's.
    if not sys.flags.safe_path and not __file__.startswith(
        f"{sys.path[0]}{os.sep}optbench{os.sep}"
    ):
        sys.path.append(sys.path.pop(0))
    from optbench.cli.main import main

    main()
