"""What is known of a system, and how that is gathered."""
