"""The `shm` command: options in, an exit status out. Importing it loads no NumPy."""
