"""What several built-ins use. It is written on the public API too, and is not part of it."""
