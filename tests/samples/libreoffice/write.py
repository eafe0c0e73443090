"""How plant.xlsx was made: LibreOffice Calc computed this workbook's formulas, and saved it."""

import subprocess

from openpyxl import Workbook
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.formula import ArrayFormula

SHEETS = {
    "A": [["A damped spring"], [], [None, "x", "v"], ["x", "=1-1", 1], ["v", "=-C4", "=-2/5"]],
    "Our inputs": [["force"], [0], ["=A!C4"]],
    "Square": [[ArrayFormula("A1:B2", "=MMULT(A!B4:C5,A!B4:C5)")]],
    "Shown short": [["=1/3", 0.125], [1234.5, "-1e-17"]],
    "Error": [[1, "=1/0"], [2, 3]],
    "Blank": [[1, '=IF(A1>0,"",1)'], [2, 3]],
    "Truth": [[1, "=A1>0"], [2, 3]],
    "Beside": [[1, 2, '=IF(A1>0,"",1)'], [3, 4]],
}
book = Workbook()
book.remove(book.active)
for title, rows in SHEETS.items():
    sheet = book.create_sheet(title)
    for row in rows:
        sheet.append(row)
book["A"].merge_cells("A1:C1")
for cell, shown in {"A1": "0.0", "B1": "0%", "A2": "#,##0"}.items():
    book["Shown short"][cell].number_format = shown
book.defined_names["B"] = DefinedName("B", attr_text="'Our inputs'!$A$2:$A$3")
book["A"].defined_names["local"] = DefinedName("local", attr_text="A!$B$4:$C$5")
book.save("plant.xlsx")
subprocess.run(["soffice", "--headless", "--convert-to", "xlsx", "--outdir", "saved", "plant.xlsx"])
