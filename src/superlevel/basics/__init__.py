"""What every layer needs: whole-file writes, late fields, progress, and words."""
