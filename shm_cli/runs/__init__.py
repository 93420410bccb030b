"""What the commands do: files in, a batch of tasks, results and reports out."""
