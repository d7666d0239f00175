"""The places where tasks run. All of them offer the interface of `base.Backend`."""
