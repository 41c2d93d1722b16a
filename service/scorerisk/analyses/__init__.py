"""One folder for each kind of job. None touches the database, so they also work as a library."""
