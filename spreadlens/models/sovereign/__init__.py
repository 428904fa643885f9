"""Several government curves under one consistent stress, after Karimalis, Kosmidis and Peters (2017)."""
