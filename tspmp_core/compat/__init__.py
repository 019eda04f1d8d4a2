"""What exists only so that programs and plug-ins written for earlier releases keep working."""
