"""The browser's pages and their sign-in."""
