#!/bin/sh
# Debian's Python is the one that has gRPC.
exec /usr/bin/python3 -B "$@"
