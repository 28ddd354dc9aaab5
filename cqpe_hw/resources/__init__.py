"""What circuits take: gates, seconds, money, and a fault-tolerant machine."""
