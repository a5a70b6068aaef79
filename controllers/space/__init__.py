"""With free spacing, a drone's idea of the space around it, and its ways through that."""
