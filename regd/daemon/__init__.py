"""The service: start-up, the main loop, stored state and the journal. I/O only."""
