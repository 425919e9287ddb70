"""Reading a column of observations from a file. `read.py` runs the stages in turn.

unpack             unpack.py
decode             text.py, workbook.py or json_text.py
find the table     table.py, with headings.py
pick the column    pick.py
read the numbers   column.py, with cells.py; bulk.py for long files
check them         summaries.py, and ../codes.py
"""
