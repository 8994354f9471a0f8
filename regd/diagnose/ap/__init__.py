"""Access points: hostapd's configuration, and what the neighbours announce."""
