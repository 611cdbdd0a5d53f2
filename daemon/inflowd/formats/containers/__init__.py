"""What holds the cells: text, archives, workbooks, XML and JSON."""
