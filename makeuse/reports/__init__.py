"""What people read: summaries, reports and workbooks."""
