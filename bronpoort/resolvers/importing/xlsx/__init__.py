"""Reading one sheet of an .xlsx workbook as a stream."""
