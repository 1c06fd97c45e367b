"""`python -m makeuse.pipelines.cli`, for where the command is not on the PATH."""

import sys

from makeuse.pipelines.cli import main

if __name__ == "__main__":
    sys.exit(main())
