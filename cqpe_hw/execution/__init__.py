"""Getting shots safely: admission, packing, the ledger, dispatch and rounds."""
