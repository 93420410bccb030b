"""`shm compare`: a grid of trials, its reports, and the gate. Importing it loads no NumPy."""
