"""The entry point. It imports late, so that an interrupt during start-up is quiet too."""

import sys


def main() -> None:
    try:
        from semsettle.cli import main as commands

        commands.main()
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
