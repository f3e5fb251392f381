"""Peer programs, as Hama had them, run by the engine that runs vertex programs."""
