"""Evidence from text that somebody pasted: iw, rfkill, logs, or `regd report`."""
