"""D-Bus: the server, the interface, the client, and the status that they exchange."""
