import readWorkbook from 'read-excel-file/universal';

/** A line for each row that has a value, led by its number in the sheet. A formula gives its last result. */
export async function excelText(archive: Uint8Array<ArrayBuffer>): Promise<string> {
  // As text, a number keeps every digit.
  const sheets = await readWorkbook(archive.buffer, { trim: false, parseNumber: (digits) => digits });
  const texts = sheets.map(({ sheet, data }) => {
    const rows = data.flatMap((row, index) => {
      const cells = row.slice(0, row.findLastIndex((value) => value !== null) + 1);
      return cells.length > 0 ? `Row ${index + 1}:\t${cells.map(cellText).join('\t')}` : [];
    });
    return [`[Sheet ${sheet}]`, ...rows].join('\n');
  });
  return texts.join('\n');
}

function cellText(value: unknown): string {
  if (value instanceof Date && !Number.isNaN(value.getTime()))
    return value.toISOString().replace(/(T00:00:00)?\.\d+Z$/, '');
  const text = String(value ?? '');
  return /[\t\r\n]/.test(text) ? JSON.stringify(text) : text;
}
