"""What a short word does to a controller."""
