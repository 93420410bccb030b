"""Special functions, random variates and transforms that know nothing of pictures."""
