import sys


def main() -> None:
    try:
        from undecided_mesa.cli.main import main as command
    except KeyboardInterrupt:
        sys.exit(130)
    command()


if __name__ == "__main__":
    main()
