"""The controller as a service: live changes, restarts, discovery, events and REST."""
