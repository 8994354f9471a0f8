"""What real drivers do with the country. To add one, extend `catalog`."""
