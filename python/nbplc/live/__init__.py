"""The live monitor: reports each interval, events, captures and ZeroMQ."""
