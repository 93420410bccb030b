"""From the options and the user's files to an operator and its readings."""
