"""`python -m mbsim` is the `mbsim` command."""

from mbsim.cli import main

if __name__ == "__main__":
    main()
