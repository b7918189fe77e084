"""The only code that patches ExaBGP."""
