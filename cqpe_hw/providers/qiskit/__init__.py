"""Any Qiskit `BackendV2`. It has no entry point, since it is built from the user's own object."""
