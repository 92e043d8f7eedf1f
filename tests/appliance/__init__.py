"""The install guide, followed in a virtual machine with a real Docker engine and systemd."""
