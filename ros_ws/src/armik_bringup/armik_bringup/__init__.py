"""What the launch files share. Nothing here is public."""
