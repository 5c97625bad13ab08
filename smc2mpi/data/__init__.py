"""Data: from a file or a DataFrame to a dated table of transformed series."""
