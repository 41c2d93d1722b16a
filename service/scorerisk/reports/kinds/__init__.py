"""One module for each kind of result: its typed request and result in, a Section out."""
