"""What a job asks of YARN, and whether it can have it."""
