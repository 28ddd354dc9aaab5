"""What a run needs: time, gates, device seconds, money, and a fault-tolerant machine."""
