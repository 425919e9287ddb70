"""Reading a column of observations from a file. `read.py` runs the stages in turn.

unpack             unpack.py
decode             text.py, comments.py and delimiter.py; workbook.py; lists.py for JSON
find the table     table.py, with headings.py and aligned.py
pick the column    pick.py
read the numbers   column.py, with cells.py and missing.py; bulk.py, blocks.py and shapes.py for long files
check them         summaries.py, with labels.py and sums.py; calibration/codes.py
"""
