import { chmod, readFile, readlink, stat, symlink } from 'node:fs/promises';
import { expect, test } from '../support/editor-test.ts';
import {
  answerDialog,
  bufferOf,
  call,
  edit,
  playTurn,
  proposal,
  read,
  startTurn,
  typeInto,
  useMode,
  write,
} from '../support/editor-turns.ts';

const bytes = (latin1: string) => Buffer.from(latin1, 'latin1');
const gbk = (digit: number) => bytes(`#\xd6\xd0\xce\xc4\nn=${digit}`);

const CASES = [
  { name: 'gbk.txt', before: gbk(1), change: ['n=1', 'n=2'], after: gbk(2) },
  {
    name: 'sjis.txt',
    before: bytes('\x95\x5c\x8e\xa6\n'),
    change: ['表示', '表示設定'],
    after: bytes('\x95\x5c\x8e\xa6\x90\xdd\x92\xe8\n'),
  },
  {
    name: 'bom.txt',
    before: bytes('\xef\xbb\xbf<a>1</a>'),
    change: ['<a>1', '<a>2'],
    after: bytes('\xef\xbb\xbf<a>2</a>'),
  },
  {
    name: 'utf16.txt',
    before: bytes('\xff\xfex\0=\x001\0'),
    change: ['x=1', 'x=2'],
    after: bytes('\xff\xfex\0=\x002\0'),
  },
  { name: 'mixed.txt', before: bytes('a\r\nb\nc\r\n'), change: ['c', 'd'], after: bytes('a\r\nb\nd\r\n') },
  { name: 'crlf.txt', before: bytes('p\r\nq\r\n'), change: ['p\nq', 'p\nz\nq'], after: bytes('p\r\nz\r\nq\r\n') },
  {
    name: 'tabs.txt',
    before: bytes('all:\n\techo a\n'),
    change: ['    echo a', '    echo b'],
    after: bytes('all:\n\techo b\n'),
  },
  { name: 'dollar.txt', before: bytes('k=OLD'), change: ['OLD', "$$-$&-$'"], after: bytes("k=$$-$&-$'") },
] as const;

for (const open of [false, true]) {
  test(`bytes outside an edit stay as they are in files that are ${open ? 'open' : 'closed'}`, async ({ editor }) => {
    await editor.write(Object.fromEntries(CASES.map(({ name, before }) => [name, before])));
    if (open) for (const { name } of CASES) await editor.show(name);
    await useMode(editor, 'accept_edits');
    const told = await playTurn(editor, ...CASES.flatMap(({ name, change }) => [read(name), edit(name, [...change])]));
    for (const { name, after } of CASES) expect(await readFile(editor.path(name)), name).toEqual(after);
    expect(told.join()).not.toMatch(/[\uFEFF\uFFFD]/);
  });
}

test('files.encoding is followed, and text that it cannot hold is refused, saved or not', async ({ editor }) => {
  await editor.settings({ 'files.encoding': 'gbk' });
  await editor.write({ 'set.txt': gbk(1), 'unsaved.txt': gbk(1) });
  await typeInto(editor, 'unsaved.txt', '0');
  await useMode(editor, 'accept_edits');
  const told = await playTurn(
    editor,
    ...['set.txt', 'unsaved.txt'].flatMap((name) => [
      read(name),
      edit(name, ['n=', '😀=']),
      edit(name, ['n=1', 'n=2']),
    ]),
  );
  expect([told[1], told[4]]).toEqual([expect.stringContaining('cannot hold'), expect.stringContaining('cannot hold')]);
  expect(await readFile(editor.path('set.txt'))).toEqual(gbk(2));
  expect(await readFile(editor.path('unsaved.txt'))).toEqual(gbk(20));
});

test('an unsaved buffer in the wrong encoding is never saved over its file', async ({ editor }) => {
  await editor.write({ 'wrong.txt': gbk(1) });
  await typeInto(editor, 'wrong.txt', '0');
  await useMode(editor, 'accept_edits');
  const told = await playTurn(editor, read('wrong.txt'), edit('wrong.txt', ['n=1', 'n=2']));
  expect(told.at(-1)).toContain('Reopen with Encoding');
  expect(await readFile(editor.path('wrong.txt'))).toEqual(gbk(1));
});

test(
  'the agent reads, searches and edits an unsaved buffer, and the typing survives',
  { tag: '@main' },
  async ({ editor }) => {
    await editor.write({ 'draft.txt': 'one\r\nlone\nend\r\n' });
    await typeInto(editor, 'draft.txt', 'two');
    await useMode(editor, 'accept_edits');
    const told = await playTurn(
      editor,
      read('draft.txt'),
      call('search_files', { pattern: 'two' }),
      edit('draft.txt', ['end', 'END']),
    );
    expect(told[0]).toContain('two');
    expect(told[1]).toContain('draft.txt');
    expect(await editor.read('draft.txt')).toBe('one\r\nlone\nEND\r\ntwo');
  },
);

test('Ctrl+Z undoes an edit, and a later edit does not bring it back', async ({ editor }) => {
  await editor.write({ 'undo.txt': 'a=1\nb=1\n' });
  await editor.show('undo.txt');
  await useMode(editor, 'accept_edits');
  await playTurn(editor, read('undo.txt'), edit('undo.txt', ['a=1', 'a=2']));
  await expect.poll(() => bufferOf(editor, 'undo.txt')).toBe('a=2\nb=1\n');
  await editor.page.locator('.editor-instance .view-lines').click();
  await editor.page.keyboard.press('Control+Z');
  await expect.poll(() => bufferOf(editor, 'undo.txt')).toBe('a=1\nb=1\n');
  await playTurn(editor, edit('undo.txt', ['b=1', 'b=2']));
  expect(await editor.read('undo.txt')).toBe('a=1\nb=2\n');
});

test('no formatter runs on a saved file, and the model learns what one did to an unsaved file', async ({ editor }) => {
  await editor.settings({ 'editor.formatOnSave': true });
  await editor.write({ 'saved.json': '{"a":1,  "b":2}', 'unsaved.json': '{"a":1,  "b":2}' });
  await editor.show('saved.json');
  await typeInto(editor, 'unsaved.json', ' ');
  await expect
    .poll(() =>
      editor.evaluate((vscode) =>
        vscode.commands.executeCommand(
          'vscode.executeFormatDocumentProvider',
          vscode.window.activeTextEditor.document.uri,
          { tabSize: 4, insertSpaces: true },
        ),
      ),
    )
    .toBeTruthy();
  await useMode(editor, 'accept_edits');
  const told = await playTurn(
    editor,
    ...['saved.json', 'unsaved.json'].flatMap((name) => [read(name), edit(name, ['1', '7'])]),
  );
  expect(await editor.read('saved.json')).toBe('{"a":7,  "b":2}');
  expect(await editor.read('unsaved.json')).toContain('"a": 7');
  expect(told.at(-1)).toContain('"a": 7');
});

test('a script stays executable and a link stays a link, through an edit and its revert', async ({ editor }) => {
  await editor.write({ 'real.sh': 'echo 1\r\n' });
  await chmod(editor.path('real.sh'), 0o755);
  await symlink('real.sh', editor.path('alias.sh'));
  const state = async () => [
    await editor.read('real.sh'),
    (await stat(editor.path('real.sh'))).mode & 0o777,
    await readlink(editor.path('alias.sh')),
  ];

  const turn = await startTurn(editor, read('alias.sh'), write('alias.sh', 'echo 2\n'));
  await expect(proposal(editor)).toContainText('echo 2');
  await expect(editor.panel.getByRole('region', { name: 'Approval' })).toContainText('real.sh');
  await editor.button('Accept').click();
  await turn.finished();
  expect(await state()).toEqual(['echo 2\r\n', 0o755, 'real.sh']);

  await editor.button('Revert all').click();
  await answerDialog(editor, 'Restore');
  await expect.poll(state).toEqual(['echo 1\r\n', 0o755, 'real.sh']);
});

test('huge, oversized and binary files get a bounded answer, and the next turn works', async ({ editor }) => {
  await editor.write({
    'huge.json': JSON.stringify(Array.from({ length: 750_000 }, (_, index) => index)),
    'over.txt': Buffer.alloc(32 * 2 ** 20 + 1, 'x'),
    'data.bin': Buffer.from([0, 1, 2, 0, 0, 0, 255, 3, 4]),
  });
  const told = await playTurn(editor, read('huge.json'), read('over.txt'), read('data.bin'));
  expect(told[0].length).toBeLessThan(50_000);
  expect(told[0]).toContain('[0,1,2');
  expect(told.slice(1)).toEqual([expect.stringContaining('32 MB'), expect.stringContaining('binary')]);
  await playTurn(editor);
});

test('typing in the terminal goes on undisturbed through three edits and a command', async ({ editor }) => {
  await editor.write({ 'a.css': 'a {}\n', 'b.ts': 'export const b = 1;\n' });
  await useMode(editor, 'bypass_permissions');
  const typing = Promise.withResolvers<void>();
  const turn = await startTurn(
    editor,
    { ...read('a.css'), hold: typing.promise },
    edit('a.css', ['a {}', 'b {}']),
    edit('b.ts', ['1', '2']),
    write('c.txt', 'c\n'),
    call('run_command', { command: 'true' }),
  );
  await editor.command('workbench.action.terminal.new');
  await expect(editor.page.locator('.xterm.focus .xterm-rows')).toContainText('project');
  await editor.page.keyboard.type('echo ');
  typing.resolve();
  let typed = '';
  const finished = turn.finished();
  for (
    let done = false;
    !done;
    done = await Promise.race([finished.then(() => true), editor.page.waitForTimeout(40).then(() => false)])
  ) {
    await editor.page.keyboard.type('x');
    typed += 'x';
  }
  await editor.page.keyboard.type(' > typed.txt\n');
  await expect.poll(() => editor.read('typed.txt').catch(() => '')).toBe(`${typed}\n`);
  expect(await Promise.all(['a.css', 'b.ts', 'c.txt'].map((name) => editor.read(name)))).toEqual([
    'b {}\n',
    'export const b = 2;\n',
    'c\n',
  ]);
});
