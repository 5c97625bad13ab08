"""What a finished run or fit says of itself: diagnostics, parameters and the closing text."""
