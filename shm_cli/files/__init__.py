"""Pictures, arrays, configurations and reports, in and out: the only code that knows a format."""
