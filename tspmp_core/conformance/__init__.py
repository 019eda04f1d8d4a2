"""The conformance suite: what every algorithm promises, for `tspmp check` and for our tests."""
