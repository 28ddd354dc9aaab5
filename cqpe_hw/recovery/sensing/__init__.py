"""The paper's method: IVDST completes the signal, and MUSIC reads its lines."""
