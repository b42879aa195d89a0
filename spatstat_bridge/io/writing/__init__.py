"""The formats that we write, and how a new file takes the place of an old one."""
