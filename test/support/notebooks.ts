export const PLOT = 'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg==';

const lines = (text: string) => (text ? text.split(/(?<=\n)/) : []);

export const codeCell = (id: string, source: string, outputs: object[] = []) => ({
  cell_type: 'code',
  execution_count: outputs.length > 0 ? 1 : null,
  id,
  metadata: { tags: [id] },
  outputs,
  source: lines(source),
});

export const markdownCell = (id: string, source: string) => ({
  cell_type: 'markdown',
  id,
  metadata: {},
  source: lines(source),
});

/** As Jupyter writes it. */
export const notebookOf = (cells: object[], indent: number | string = 1) =>
  `${JSON.stringify({ cells, metadata: { language_info: { name: 'python' } }, nbformat: 4, nbformat_minor: 5 }, null, indent)}\n`;

export const SALES_CELLS = [
  markdownCell('intro', '# 销售 report'),
  codeCell('load', 'rate = 0.1\ntotal = 100 * rate\nprint("total", total)', [
    { name: 'stdout', output_type: 'stream', text: ['total 10.0\n'] },
  ]),
  codeCell('plot', 'plot(total)', [
    { data: { 'image/png': PLOT, 'text/plain': ['<Figure>'] }, metadata: {}, output_type: 'display_data' },
  ]),
];

export const SALES = notebookOf(SALES_CELLS);
