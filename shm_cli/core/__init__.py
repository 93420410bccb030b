"""What every other folder speaks of: the problem, the method, the result, errors and limits."""
