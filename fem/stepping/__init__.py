"""Steps in time, for meshes, sections and points alike. Start at time_loop.py."""
