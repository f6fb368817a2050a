"""The programs that hold a BB_FUNCTION and call it. simulator/function.py has the protocol."""
