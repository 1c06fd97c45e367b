"""What a build does when its reference is a nation's table, or an estimate made from one."""
