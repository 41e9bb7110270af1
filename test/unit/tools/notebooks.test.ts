import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { fromCellText } from '../../../src/system/notebook/cell-text.ts';
import { Notebook } from '../../../src/system/notebook/notebook.ts';
import { choose, startAgent } from '../../support/agent-harness.ts';
import { codeCell, markdownCell, notebookOf, PLOT, SALES, SALES_CELLS } from '../../support/notebooks.ts';
import { callTool, editFile } from '../../support/tool-calls.ts';
import { edit, startUndo } from '../../support/undo-harness.ts';

const start = (json = SALES) => startAgent({ files: { 'a.ipynb': json } });
const cellsOf = (agent, name = 'a.ipynb') => JSON.parse(agent.read(name)).cells;

describe('reading', () => {
  test('cells are numbered text with short outputs, and a plot comes on request', async () => {
    const agent = await start();
    expect((await callTool(agent, 'read_file', { path: 'a.ipynb' })).split('\n').slice(1)).toEqual([
      '1|# %% cell 1 [markdown]',
      '2|# 销售 report',
      '3|# %% cell 2 [code]',
      '4|rate = 0.1',
      '5|total = 100 * rate',
      '6|print("total", total)',
      '> total 10.0',
      '7|# %% cell 3 [code]',
      '8|plot(total)',
      '> [A plot: read_file with cell 3 shows it.]',
    ]);
    expect(JSON.stringify(agent.zai.requests)).not.toContain(PLOT);
    expect(await callTool(agent, 'read_file', { path: 'a.ipynb', cell: 3 })).toMatch(/Plot 1 follows/);
    expect(JSON.stringify(agent.zai.requests)).toContain(`data:image/png;base64,${PLOT}`);
  });

  test('a long output is cut, and an error loses its colours', async () => {
    const error = { output_type: 'error', ename: 'KeyError', evalue: 'x', traceback: ['\x1b[31mline 1\x1b[0m'] };
    const log = { output_type: 'stream', name: 'stdout', text: 'epoch\n'.repeat(2000) };
    const agent = await start(notebookOf([codeCell('a', 'fit()', [log, error])]));
    const page = await callTool(agent, 'read_file', { path: 'a.ipynb' });
    expect(page.length).toBeLessThan(1300);
    expect(page).toMatch(/> KeyError: x\n> \[read_file with cell 1 shows more/);
    expect(await callTool(agent, 'read_file', { path: 'a.ipynb', cell: 1 })).toMatch(/\nline 1\nKeyError: x$/);
  });

  test('a search finds the text of cells, at the lines that a read shows', async () => {
    const agent = await start();
    expect(await callTool(agent, 'search_files', { pattern: '^print\\("total"' })).toBe(
      'a.ipynb\n6|print("total", total)',
    );
    expect(await callTool(agent, 'search_files', { pattern: 'total 10' })).toMatch(/without their outputs.*a\.ipynb/);
  });

  test('a damaged notebook is plain text, and can be mended', async () => {
    const agent = await start(`<<<<<<< HEAD\n${SALES}`);
    expect(await callTool(agent, 'read_file', { path: 'a.ipynb' })).toMatch(/^\[This is no valid notebook.*\n1\|<<<</);
    await editFile(agent, 'a.ipynb', '<<<<<<< HEAD\n', '');
    expect(agent.read('a.ipynb')).toBe(SALES);
  });
});

describe('editing', () => {
  test('an edit of two lines changes them and no other byte, and the review shows cell text', async () => {
    const odd = (json: string) =>
      json.replace('"execution_count": 1', '"execution_count":  1.0').replace('销', '\\u9500').replaceAll('\n', '\r\n');
    const agent = await start(odd(SALES));
    await editFile(agent, 'a.ipynb', 'rate = 0.1\ntotal = 100', 'rate = "0.2"\ntotal = 200');
    expect(agent.read('a.ipynb')).toBe(odd(SALES.replace('0.1', '\\"0.2\\"').replace('100', '200')));
    expect(agent.permissions[0].toolCall.content[0].newText).toContain('# %% cell 2 [code]\nrate = "0.2"\ntotal = 200');
  });

  test('cells are added, removed and changed in type, and the others keep their outputs', async () => {
    const agent = await start();
    const told = await editFile(
      agent,
      'a.ipynb',
      '# %% cell 2 [code]',
      '# %% cell 2 [code]\nimport os\n# %% cell 3 [code]',
    );
    expect(told).toMatch(/^Changed a\.ipynb\.\nIts 4 cells[^\n]*$/);
    const added = { ...codeCell('', 'import os'), id: expect.stringMatching(/^\w{8}$/), metadata: {} };
    expect(cellsOf(agent)).toEqual(SALES_CELLS.toSpliced(1, 0, added));
    await editFile(agent, 'a.ipynb', '# %% cell 2 [code]\nimport os\n', '');
    expect(agent.read('a.ipynb')).toBe(SALES);
    await editFile(agent, 'a.ipynb', 'cell 3 [code]', 'cell 3 [markdown]');
    expect(cellsOf(agent)[2]).toEqual({ ...markdownCell('plot', 'plot(total)'), metadata: { tags: ['plot'] } });
  });

  test("the user's edits to the proposal go into the cells, and a cell that ran meanwhile keeps its output", async () => {
    const agent = await start();
    agent.onPermission = (request) => {
      agent.write({ 'a.ipynb': SALES.replace('total 10.0', 'total 11.0') });
      const [{ path, newText }] = request.toolCall.content;
      return choose('allow_once', { edited: { [path]: newText.replace('0.2', '0.3') } })(request);
    };
    expect(await editFile(agent, 'a.ipynb', '0.1', '0.2')).toMatch(/-rate = 0\.2\n\+rate = 0\.3/);
    expect(agent.read('a.ipynb')).toBe(SALES.replace('total 10.0', 'total 11.0').replace('0.1', '0.3'));
  });

  test('a rewrite is of cell text, never of the JSON that the model has not seen', async () => {
    const agent = await start();
    await callTool(agent, 'read_file', { path: 'a.ipynb' });
    const write = (content: string) => callTool(agent, 'write_file', { path: 'a.ipynb', content });
    expect(await write(notebookOf([codeCell('a', 'x')]))).toMatch(/would drop the outputs/);
    await write(
      Notebook.parse(SALES)
        .text.replace(/cell \d /g, '')
        .replace('plot(total)', 'plot(total, 2)'),
    );
    expect(agent.read('a.ipynb')).toBe(SALES.replace('plot(total)', 'plot(total, 2)'));
  });

  test('a new notebook comes from cell text or from valid JSON', async () => {
    const agent = await startAgent();
    const write = (path: string, content: string) => callTool(agent, 'write_file', { path, content });
    await write('text.ipynb', '# %% [markdown]\n# Hi\n# %% [code]\nx = 1\n');
    expect(cellsOf(agent, 'text.ipynb')).toMatchObject([{ source: ['# Hi'] }, { source: ['x = 1'], outputs: [] }]);
    await write('json.ipynb', SALES);
    expect(agent.read('json.ipynb')).toBe(SALES);
    expect(await write('bad.ipynb', SALES.slice(0, -9))).toMatch(/no valid notebook/);
  });

  test('undo gives the bytes back', async () => {
    const undo = await startUndo();
    undo.write({ 'a.ipynb': SALES });
    await undo.turn(edit('a.ipynb', 'plot(total)', 'plot(total)\n# %% [code]\nsave()'));
    expect(cellsOf(undo)).toHaveLength(4);
    await undo.revertAll();
    expect(undo.read('a.ipynb')).toBe(SALES);
  });
});

describe('any notebook', () => {
  const pieces = ['x', '"', '\\', '\n', '\n', '中', ' ', '# %% [code]', '# %% cell 1 [raw]', '{', ']'];
  const source = fc.string({ unit: fc.constantFrom(...pieces), maxLength: 8 });
  const sources = fc.array(source, { minLength: 1, maxLength: 5 });
  const indent = fc.constantFrom(0, 1, 2, '\t');
  const cellsFor = (texts: string[]) =>
    texts.map((text, index) =>
      codeCell(`c${index}`, text, [{ data: { 'application/json': { cells: [{ source: index }] } } }]),
    );

  test('gives its cells back from their text', () => {
    fc.assert(
      fc.property(sources, (texts) => {
        const { text } = Notebook.parse(notebookOf(cellsFor(texts)));
        expect(fromCellText(text).map((cell) => cell.source)).toEqual(texts);
      }),
    );
  });

  test('is written as Jupyter would write it after one cell changes or goes', () => {
    fc.assert(
      fc.property(sources, indent, fc.nat(), fc.option(source), (texts, spaces, at, changed) => {
        const cells = cellsFor(texts);
        const index = at % cells.length;
        const blocks = (list: object[]) => Notebook.parse(notebookOf(list)).text.split(/^(?=# %% cell \d \[code\]$)/m);
        const wanted = changed === null ? cells.toSpliced(index, 1) : cellsFor(texts.with(index, changed));
        const text = (changed === null ? blocks(cells).toSpliced(index, 1) : blocks(wanted)).join('');
        expect(Notebook.parse(notebookOf(cells, spaces)).withText(text)).toBe(notebookOf(wanted, spaces));
      }),
      { numRuns: 300 },
    );
  });
});
