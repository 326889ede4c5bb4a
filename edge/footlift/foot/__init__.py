"""The sensor on the foot, and the angles that it gives."""
