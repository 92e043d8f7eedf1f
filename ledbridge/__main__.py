import sys

from ledbridge.cli import main

sys.exit(main())
