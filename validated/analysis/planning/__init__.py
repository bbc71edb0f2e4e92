"""What a design expects before there are data: power, size, timing and gain (E14 of specs/extensions.md)."""
