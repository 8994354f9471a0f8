"""The path from the kernel's request to its answer, shared by the daemon and the helper."""
