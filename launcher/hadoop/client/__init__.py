"""On the gateway: handing a job in, following it, and managing it later."""
