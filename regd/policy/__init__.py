"""What regd decides: the country, and every step that it takes on the kernel. No I/O."""
