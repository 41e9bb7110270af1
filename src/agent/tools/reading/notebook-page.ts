import { stripVTControlCharacters } from 'node:util';
import * as z from 'zod';
import { clip } from '../../context/clip.ts';
import { toCellText } from '../../../system/notebook/cell-text.ts';
import type { Notebook } from '../../../system/notebook/notebook.ts';
import type { ToolResult } from '../tool.ts';
import type { Media } from '../vision/media.ts';
import { pageOf, type Page, type PageWanted } from './page.ts';

const SHORT_CHARS = 600;
const MAX_IMAGES = 4;
const PLOT_TYPES = ['image/png', 'image/jpeg'];
const TEXT_TYPES = ['text/plain', 'text/markdown', 'text/latex', 'text/html'];

const HEADING =
  '[A Jupyter notebook. Edit the numbered text with edit_file. A line "# %% [code]" or "# %% [markdown]" adds a cell; delete a marker with its text to remove one. Lines with ">" are outputs, and cannot be edited.]';

const multiline = z.union([z.string(), z.array(z.string()).transform((lines) => lines.join(''))]);
const outputSchema = z.object({
  text: multiline.optional(),
  ename: z.string().optional(),
  evalue: z.string().optional(),
  traceback: z.array(z.string()).optional(),
  data: z.record(z.string(), z.unknown()).optional(),
});

/** The cells as numbered text, each followed by the start and the end of its outputs. */
export function notebookPage(notebook: Notebook, wanted: PageWanted): Page {
  const notes = new Map<number, string>();
  let lastLine = 0;
  for (const [index, cell] of notebook.cells.entries()) {
    lastLine += toCellText([cell]).split('\n').length - 1;
    const more = `read_file with cell ${index + 1}`;
    const text = describeOutputs(cell.outputs, false, () => `[A plot: ${more} shows it.]`);
    const short = text.length > SHORT_CHARS ? `${clip(text, SHORT_CHARS)}\n[${more} shows more.]` : text;
    if (short) notes.set(lastLine, short.replace(/^/gm, '> '));
  }
  const page = pageOf(notebook.text, wanted, notes);
  return { ...page, text: page.span.start === 0 ? `${HEADING}\n${page.text}` : page.text };
}

/** One cell's outputs at length, with its plots as images. */
export function cellOutputs({ cells }: Notebook, number: number): ToolResult {
  const cell = cells[Math.trunc(number) - 1];
  if (!cell) throw new Error(`The notebook has only ${cells.length} cells.`);
  const images: Media[] = [];
  const text = describeOutputs(cell.outputs, true, (base64) => {
    if (images.length >= MAX_IMAGES) return `[A plot, left out: ${MAX_IMAGES} is the most for one cell.]`;
    return `[Plot ${images.push({ mimeType: 'image/png', data: base64 })} follows.]`;
  });
  return {
    text: text ? `The outputs of cell ${number}:\n${text}` : `Cell ${number} has no outputs.`,
    images: images.length > 0 ? images : undefined,
    content: [],
  };
}

function describeOutputs(outputs: unknown[], inFull: boolean, describePlot: (base64: string) => string): string {
  const texts = outputs.map((output) => {
    const parsed = outputSchema.safeParse(output);
    if (!parsed.success) return '[An output that cannot be read.]';
    const { text, ename, evalue = '', traceback = [], data = {} } = parsed.data;
    if (text !== undefined) return text;
    if (ename !== undefined) return [...(inFull ? traceback : []), `${ename}: ${evalue}`].join('\n');
    const firstOf = (types: string[]): string | undefined =>
      types.map((type) => multiline.safeParse(data[type]).data).find(Boolean);
    const plot = firstOf(PLOT_TYPES);
    if (plot) return describePlot(plot);
    const unshown = Object.keys(data).filter((type) => !TEXT_TYPES.includes(type));
    return [firstOf(TEXT_TYPES), unshown.length > 0 && `[Not shown: ${unshown.join(', ')}]`].filter(Boolean).join('\n');
  });
  return texts.map(asOnScreen).filter(Boolean).join('\n');
}

/** With no colours, and only the last state of a progress bar. */
function asOnScreen(text: string): string {
  const lines = stripVTControlCharacters(text).trimEnd().split(/\r?\n/);
  return lines.map((line) => line.slice(line.lastIndexOf('\r') + 1)).join('\n');
}
