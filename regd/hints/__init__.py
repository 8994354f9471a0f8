"""The model of cfg80211: what a hint does, and which state the kernel is in. No I/O."""
