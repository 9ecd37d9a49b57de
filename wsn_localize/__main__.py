"""`python -m wsn_localize` is the command `wsn-localize`."""

from wsn_localize.cli.main import main

if __name__ == "__main__":
    main()
