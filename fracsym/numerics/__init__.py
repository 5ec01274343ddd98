"""Numbers: precision control, certified roots, special functions and plans for the kernel."""
