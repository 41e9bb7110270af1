import * as vscode from 'vscode';

/** What we touch of a cell in an `.ipynb` file. */
export interface CellJson {
  cell_type: string;
  source: string | string[];
  id?: unknown;
  metadata?: unknown;
  attachments?: unknown;
  execution_count?: unknown;
  outputs?: unknown[];
}

const STREAMS: Record<string, string> = {
  'application/vnd.code.notebook.stdout': 'stdout',
  'application/vnd.code.notebook.stderr': 'stderr',
};
const ERROR = 'application/vnd.code.notebook.error';

/** The `.ipynb` file that saving would leave. VS Code has no API for that, so this follows its own serializer. */
export function notebookJson(notebook: vscode.NotebookDocument): string {
  const { metadata = {}, nbformat = 4, nbformat_minor = 2, indentAmount = ' ' } = notebook.metadata;
  const file = { cells: notebook.getCells().map(cellJson), metadata, nbformat, nbformat_minor };
  return `${JSON.stringify(file, null, indentAmount as string)}\n`;
}

/** The other way, for a cell that has no outputs. */
export function cellData(cell: CellJson, codeLanguage: string): vscode.NotebookCellData {
  const { cell_type: type, id, metadata = {}, attachments } = cell;
  const kind = type === 'markdown' ? vscode.NotebookCellKind.Markup : vscode.NotebookCellKind.Code;
  const data = new vscode.NotebookCellData(kind, sourceOf(cell), type === 'code' ? codeLanguage : type);
  data.metadata = JSON.parse(JSON.stringify({ id, metadata, attachments, execution_count: cell.execution_count }));
  return data;
}

export function sourceOf({ source }: CellJson): string {
  return typeof source === 'string' ? source : source.join('');
}

function cellJson({ kind, document, metadata, outputs, executionSummary }: vscode.NotebookCell): CellJson {
  const isCode = kind === vscode.NotebookCellKind.Code && document.languageId !== 'raw';
  const otherType = kind === vscode.NotebookCellKind.Markup ? 'markdown' : 'raw';
  const count: unknown =
    'execution_count' in metadata ? metadata.execution_count : (executionSummary?.executionOrder ?? null);
  return {
    attachments: isCode ? undefined : metadata.attachments,
    cell_type: isCode ? 'code' : otherType,
    execution_count: isCode ? count : undefined,
    id: metadata.id,
    metadata: metadata.metadata ?? {},
    outputs: isCode ? outputs.map((output) => outputJson(output, count)) : undefined,
    source: linesOf(document.getText().replaceAll('\r\n', '\n')),
  };
}

function outputJson({ items, metadata = {} }: vscode.NotebookCellOutput, count: unknown): object {
  const [first] = items;
  if (first && STREAMS[first.mime])
    return { name: STREAMS[first.mime], output_type: 'stream', text: linesOf(items.map(textOf).join('')) };
  if (first?.mime === ERROR) {
    const { name = '', message = '', stack = '' } = Object(parsed(first)) as Partial<Error>;
    const traceback: unknown = metadata.originalError?.traceback ?? stack.split('\n');
    return { ename: name, evalue: message, output_type: 'error', traceback };
  }
  const isResult = metadata.outputType === 'execute_result';
  return {
    data: Object.fromEntries(items.map((item) => [item.mime, itemJson(item)])),
    execution_count: isResult ? (metadata.executionCount ?? count) : undefined,
    metadata: metadata.metadata ?? {},
    output_type: isResult ? 'execute_result' : 'display_data',
  };
}

function itemJson(item: vscode.NotebookCellOutputItem): unknown {
  if (/^image\/(?!svg)/.test(item.mime)) return Buffer.from(item.data).toString('base64');
  return item.mime.endsWith('json') ? parsed(item) : linesOf(textOf(item));
}

function parsed(item: vscode.NotebookCellOutputItem): unknown {
  try {
    return JSON.parse(textOf(item));
  } catch {
    return textOf(item);
  }
}

function textOf({ data }: vscode.NotebookCellOutputItem): string {
  return Buffer.from(data).toString();
}

function linesOf(text: string): string[] {
  return text ? text.split(/(?<=\n)/) : [];
}
