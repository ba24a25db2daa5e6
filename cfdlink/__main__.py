"""``python -m cfdlink``."""

from cfdlink.cli.main import main

if __name__ == "__main__":
    main()
