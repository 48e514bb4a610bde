"""The wire protocols: SunSpec Modbus TCP, and UDP frames for real-time simulators."""
