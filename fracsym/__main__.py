import sys

from fracsym.cli import main

sys.exit(main())
