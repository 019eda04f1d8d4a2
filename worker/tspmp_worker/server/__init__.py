"""The embedded Valkey server: on demand, in the foreground, and after a power cut."""
