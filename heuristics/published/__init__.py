"""The eleven published algorithms, with their own encodings and decoders."""
