"""The three generations of CRONE control: Valério (2005), sections 5.1 to 5.3."""
