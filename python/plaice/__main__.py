"""`python -m plaice` is the `plaice` command."""

from ._cli import main

if __name__ == "__main__":
    main(prog_name="plaice")
