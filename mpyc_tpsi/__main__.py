"""`python -m mpyc_tpsi` is the `mpyc-tpsi` command."""

from mpyc_tpsi.cli.main import main

if __name__ == "__main__":
    main()
