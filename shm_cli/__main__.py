"""`python -m shm_cli` is `shm`."""

from shm_cli.cli.main import main

if __name__ == "__main__":
    main()
