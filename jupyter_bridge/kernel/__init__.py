"""Programs that hosts send into a kernel as text. Each stands alone, and leaves no trace there."""
