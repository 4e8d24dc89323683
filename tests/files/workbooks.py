"""Build workbooks with libraries other than the ones under test."""

import io

import openpyxl
import pandas as pd
import xlwt

import clearswap as cs


def workbook(kind="xlsx", edit=None, **sheets):
    """Build an upload with a sheet for each keyword. `edit` may change an xlsx's last sheet."""
    stream = io.BytesIO()
    if kind == "ods":
        with pd.ExcelWriter(stream, engine="odf") as writer:
            for name, rows in sheets.items():
                pd.DataFrame(rows).to_excel(writer, sheet_name=name, header=False, index=False)
    elif kind == "xls":
        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for r, row in enumerate(rows):
                for c, value in enumerate(row):
                    sheet.write(r, c, value)
        book.save(stream)
    else:
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        if edit:
            edit(sheet)
        book.save(stream)
    return cs.Upload(f"book.{kind}", stream.getvalue())


def rows_of(text):
    return [line.split(",") for line in text.splitlines()]
