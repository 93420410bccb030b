"""What is believed of a picture's coefficients before the readings are seen."""
