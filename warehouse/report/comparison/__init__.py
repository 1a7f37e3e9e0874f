"""What differs between two stored studies, or two dates of one."""
