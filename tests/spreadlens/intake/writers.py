"""Writes rows of cells in each format, with libraries other than those that read them."""

import datetime
import io
import zipfile

import openpyxl
import pandas as pd
import xlwt


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book)


def swollen_xlsx(megabytes):
    """A small workbook whose sheet unpacks to this size."""
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(xlsx(One=[["date", "rate"], ["2024-01-15", 1.5]]))) as plain,
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as swollen,
    ):
        for name in plain.namelist():
            with swollen.open(name, "w") as part:
                part.write(plain.read(name))
                part.writelines([b" " * 2**20] * (megabytes if "sheet1" in name else 0))
    return buffer.getvalue()


def xls(**sheets):
    book, as_date = xlwt.Workbook(), xlwt.easyxf(num_format_str="YYYY-MM-DD")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                sheet.write(i, j, cell, *([as_date] if isinstance(cell, datetime.date) else []))
    return saved(book)


def ods(**sheets):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="odf") as book:
        for name, rows in sheets.items():
            padded = [[*row, *[None] * (max(map(len, rows)) - len(row))] for row in rows]
            pd.DataFrame(padded, dtype=object).to_excel(book, sheet_name=name, header=False, index=False)
    return buffer.getvalue()


def saved(book):
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
