"""Results as files: saving, loading, verifying and exporting them."""
