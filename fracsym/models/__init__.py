"""What a system is: structure and algebra, without analysis."""
