"""What any input file needs: finding it, unpacking it, decoding it and noticing a change."""
