"""CDM: interval edges whose number follows a given curve exactly."""
