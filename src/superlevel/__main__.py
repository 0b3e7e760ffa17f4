import gc

from superlevel.cli import main

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def run() -> None:
    """Run a command as a process of its own.

    Imports make many objects and little garbage. Searching them for cycles, then and at the exit,
    took a fifth of a short command.
    """
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        main(prog_name="superlevel")
    finally:
        gc.freeze()


if __name__ == "__main__":
    run()
