"""What every step needs: checked inputs and files, size limits, messages and QuTiP helpers."""
