"""``python -m pyforest``."""

import sys

from pyforest._cli import main

sys.exit(main())
