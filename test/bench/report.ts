export interface Row {
  measure: string;
  /** The raw figures behind the value. */
  detail: string;
  value: number;
  atMost?: number;
  atLeast?: number;
}

export const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1];
export const ms = (value: number) => `${value.toFixed(value < 10 ? 2 : 0)} ms`;
export const mb = (bytes: number) => `${(bytes / 1024 ** 2).toFixed(bytes < 50 * 1024 ** 2 ? 1 : 0)} MB`;

export async function timed(work: () => unknown) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

export const holds = ({ value, atMost = Infinity, atLeast = -Infinity }: Row) => value <= atMost && value >= atLeast;

export function formatTable(rows: Row[]) {
  const number = (value) => value.toLocaleString('en', { maximumFractionDigits: 2 });
  const line = (row: Row) => {
    const target = row.atMost === undefined ? `≥ ${number(row.atLeast)}` : `≤ ${number(row.atMost)}`;
    return `| ${row.measure} | ${number(row.value)} | ${target} | ${holds(row) ? 'met' : 'MISSED'} | ${row.detail} |`;
  };
  return ['| Measure | Result | Target | | Figures |', '|---|---|---|---|---|', ...rows.map(line)].join('\n');
}
