"""Spellings, figures and messages, as people read and write them."""
