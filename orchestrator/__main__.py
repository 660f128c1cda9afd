import sys

from orchestrator.commands import main

sys.exit(main(sys.argv[1:]))
