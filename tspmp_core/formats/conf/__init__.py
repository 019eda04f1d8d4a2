"""The `.conf` format of Alba and Chicano's generator, which the field's Java tools read."""
