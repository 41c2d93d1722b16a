"""Users' files and values, in and out."""
