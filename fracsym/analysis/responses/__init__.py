"""What the time responses share: their transforms, their horizon and their result."""
