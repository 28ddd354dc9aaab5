"""Planning for a device whose signal fades: shallow circuits, few times and many shots."""
