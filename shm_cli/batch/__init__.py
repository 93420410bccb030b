"""Many inputs: tasks, their journal, and the workers that run them."""
