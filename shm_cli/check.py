def check_operator(problem, result, rng):
    return result
