"""What any input file needs: finding it, unpacking it and decoding it."""
