import { randomBytes } from 'node:crypto';
import * as z from 'zod';
import { toLf } from '../text/lines.ts';
import { findOrigins, fromCellText, toCellText, type TextCell } from './cell-text.ts';
import { findLayout, type CellLayout, type Layout } from './layout.ts';

const schema = z.object({
  nbformat_minor: z.number().optional(),
  cells: z.array(
    z.object({
      cell_type: z.enum(['code', 'markdown', 'raw']),
      source: z.union([z.string(), z.array(z.string())]),
      outputs: z.array(z.unknown()).nullish(),
    }),
  ),
});

export interface Cell extends TextCell {
  outputs: unknown[];
}

/** Cells have ids from this minor version of the format on, and must have none before it. */
const FIRST_WITH_IDS = 5;

export const EMPTY_NOTEBOOK = `${JSON.stringify(
  { cells: [], metadata: { language_info: { name: 'python' } }, nbformat: 4, nbformat_minor: FIRST_WITH_IDS },
  null,
  1,
)}\n`;

/** A Jupyter notebook, which changes by splicing its JSON, so that all but the changed cells keeps its bytes. */
export class Notebook {
  readonly cells: Cell[];
  readonly #json: string;
  readonly #hasIds: boolean;

  /** Undefined where the text is no notebook of format 4, as after a merge conflict. */
  static parse(json: string): Notebook | undefined {
    try {
      return new Notebook(json, schema.parse(JSON.parse(json)));
    } catch {
      return undefined;
    }
  }

  private constructor(json: string, { cells, nbformat_minor: minor = 0 }: z.infer<typeof schema>) {
    this.#json = json;
    this.#hasIds = minor >= FIRST_WITH_IDS;
    this.cells = cells.map(({ cell_type: type, source, outputs }) => ({
      type,
      source: typeof source === 'string' ? source : source.join(''),
      outputs: outputs ?? [],
    }));
  }

  get text(): string {
    return toCellText(this.cells);
  }

  /** The JSON of this notebook with the cells of `text`. */
  withText(text: string): string {
    if (text === this.text) return this.#json;
    const layout = findLayout(this.#json);
    const wanted = fromCellText(text);
    const origins = findOrigins(this.cells, wanted);
    const cells = wanted.map((cell, index) => {
      const origin = origins[index];
      if (origin === undefined) return layout.format(this.#newCell(cell), 2);
      return this.#changedCell(this.cells[origin]!, cell, layout.cells[origin]!, layout);
    });
    const list = cells.length > 0 ? layout.opening + cells.join(layout.separator) + layout.closing : '[]';
    return this.#json.slice(0, layout.list.start) + list + this.#json.slice(layout.list.end);
  }

  #newCell({ type, source }: TextCell): object {
    return {
      cell_type: type,
      ...(type === 'code' && { execution_count: null }),
      ...(this.#hasIds && { id: randomBytes(4).toString('hex') }),
      metadata: {},
      ...(type === 'code' && { outputs: [] }),
      source: linesOf(source),
    };
  }

  #changedCell(old: Cell, cell: TextCell, { whole, source }: CellLayout, layout: Layout): string {
    const json = this.#json;
    if (old.type !== cell.type) {
      const {
        id,
        metadata = {},
        attachments,
      } = JSON.parse(json.slice(whole.start, whole.end)) as Record<string, unknown>;
      const kept = { metadata, ...(id !== undefined && { id }), ...(cell.type !== 'code' && { attachments }) };
      return layout.format({ ...this.#newCell(cell), ...kept }, 2);
    }
    if (toLf(old.source) === cell.source) return json.slice(whole.start, whole.end);
    const text = old.source.includes('\r\n') ? cell.source.replaceAll('\n', '\r\n') : cell.source;
    const written = layout.formatSource(json.slice(source.start, source.end), text, linesOf(text));
    return json.slice(whole.start, source.start) + written + json.slice(source.end, whole.end);
  }
}

function linesOf(source: string): string[] {
  return source ? source.split(/(?<=\n)/) : [];
}
