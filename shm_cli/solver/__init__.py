"""What surrounds every engine: standardising, colour, and the check of the operator."""
