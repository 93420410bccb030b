"""What each subcommand does, from its settings to its report."""
