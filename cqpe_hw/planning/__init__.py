"""From a problem and a precision to a window, a Trotter step, times and shots."""
