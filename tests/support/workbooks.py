"""Spreadsheets made in memory."""

import io

import openpyxl


def workbook(**sheets):
    """The bytes of an xlsx file, from the rows of each sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()
