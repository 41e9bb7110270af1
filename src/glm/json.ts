/** Hosts agree on little, so what they send is read one field at a time. */

export type Row = Record<string, unknown>;

export function rowOf(value: unknown): Row {
  return typeof value === 'object' && value !== null ? (value as Row) : {};
}

export function rowsOf(value: unknown): Row[] {
  return Array.isArray(value) ? value.map(rowOf) : [];
}

export function textOf(value: unknown): string {
  return typeof value === 'string' ? value : '';
}

/** The first of the values that is a number above zero. */
export function countOf(...values: unknown[]): number | undefined {
  return values.find((value): value is number => typeof value === 'number' && value > 0 && Number.isFinite(value));
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The start of a body. The rest is not downloaded. */
export async function readAtMost(response: Response, maxBytes: number): Promise<string> {
  const decoder = new TextDecoder();
  let text = '';
  let bytes = 0;
  for await (const piece of response.body ?? []) {
    text += decoder.decode(piece, { stream: true });
    bytes += piece.length;
    if (bytes >= maxBytes) break;
  }
  return text;
}
