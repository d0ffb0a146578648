"""The shop's world: instances, limits, arrival laws and the kernel that serves customers."""
