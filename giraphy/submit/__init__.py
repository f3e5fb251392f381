"""The client: from what a user asks for to a checked job, and from its end to a result."""
