import iconv from 'iconv-lite';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { commitAll } from '../support/git.ts';
import { SALES } from '../support/notebooks.ts';
import { docxOf, paragraph, xlsxOf } from '../support/office.ts';
import { createWindows, GIT_FOLDER, RIPGREP_FOLDER, SOON, SYSTEM_PATH, testFile } from './harness.ts';

test('every spelling of a path leads to the same file, and names that Windows cannot hold are refused', async () => {
  const { startCli, cwd, folder, read } = await createWindows({ 'Src/App.cs': 'one\r\n' });
  const cli = await startCli();
  const slashed = cwd.replaceAll('\\', '/');
  for (const path of [
    'src\\app.cs',
    `${cwd.toLowerCase()}\\SRC\\App.cs`,
    `${slashed}/Src/App.cs`,
    `/c${slashed.slice(2)}/Src/App.cs`,
  ])
    expect(await cli.call('read_file', { path }), path).toBe('1|one');
  for (const path of ['nul', 'notes.', 'a 10:30.md', 'aux\\a.txt', 'Src\\App.cs:hidden', 'what?.md'])
    expect(await cli.call('write_file', { path, content: 'x' }), path).toMatch(/Windows.*Choose another/);
  expect([cli.permissions, readdirSync(folder)]).toEqual([[], ['Src']]);
  expect(await cli.call('write_file', { path: 'SRC/APP.CS', content: 'two\n' })).toBe('Changed Src/App.cs.');
  expect(read('Src/App.cs')).toBe('two\r\n');
});

test('edits keep their bytes, and the built CLI reads notebooks and documents', async () => {
  const gbk = (number: number) => iconv.encode(`// 这是中文的注释\r\nn = ${number}\r\n`, 'gbk');
  const { startCli, folder, read } = await createWindows({
    'a.c': gbk(1),
    'a.ipynb': SALES,
    'a.docx': docxOf(paragraph('需求')),
    'a.xlsx': xlsxOf({ One: '<row r="1"><c r="A1"><v>7</v></c></row>' }),
  });
  const cli = await startCli();
  await cli.edit('a.c', 'n = 1', 'n = 2');
  expect(readFileSync(join(folder, 'a.c'))).toEqual(gbk(2));
  await cli.edit('a.ipynb', '0.1', '0.2');
  expect(read('a.ipynb')).toBe(SALES.replace('0.1', '0.2'));
  expect(await cli.call('read_file', { path: 'a.docx' })).toBe('1|需求');
  expect(await cli.call('read_file', { path: 'a.xlsx' })).toBe('1|[Sheet One]\n2|Row 1:\t7');
});

test.each([
  ['ripgrep', `${SYSTEM_PATH};${GIT_FOLDER};"${RIPGREP_FOLDER}"`],
  ['JavaScript', `${SYSTEM_PATH};${GIT_FOLDER}`],
])('listings and searches with %s', async (_engine, Path) => {
  const files = {
    'src/A.cs': 'needle\r\n',
    'src/中文/b.cs': iconv.encode('// 这是中文的注释', 'gbk'),
    'kept.log': 'needle',
  };
  const { startCli, folder, cwd, node } = await createWindows(files, { Path });
  commitAll(folder);
  await node(
    '-e',
    "fs.writeFileSync('.gitignore', '*.log\\r\\n'); fs.writeFileSync('new.log', 'needle'); console.log(1)",
  );
  const cli = await startCli();
  expect(await cli.call('list_files', {})).toBe('.gitignore\nkept.log\nsrc/A.cs\nsrc/中文/b.cs');
  for (const glob of ['src\\*.cs', 'a.CS', `${cwd}\\src\\*`])
    expect(await cli.call('search_files', { pattern: '^needle$', glob }), glob).toBe('src/A.cs\n1|needle');
  expect(await cli.call('search_files', { pattern: '注释', path: 'src\\中文' })).toBe(
    'src/中文/b.cs\n1|// 这是中文的注释',
  );
});

test('rg.exe really narrows a search down', async () => {
  const { node } = await createWindows({ '中 文/a.txt': 'say "hi" \\', 'b.txt': 'other' });
  const script = `
    const { narrowDown } = require(${JSON.stringify(testFile('../../src/system/search/ripgrep.ts'))});
    narrowDown(process.argv[1], ['中 文/a.txt', 'b.txt'], { folder: '.', pattern: '"hi" \\\\\\\\', signal: new AbortController().signal })
      .then((paths) => console.log(JSON.stringify(paths)));`;
  expect(await node('-e', script, `${RIPGREP_FOLDER}\\rg.exe`)).toEqual(['中 文/a.txt']);
});

test('a rename waits for a file that another program holds, and in the end says who is at fault', async () => {
  const { hold, startNode, read } = await createWindows({ 'rules.json': 'old', draft: 'new' });
  const release = await hold('rules.json');
  const script = `
    const { renameWhenFree, whenFree } = require(${JSON.stringify(testFile('../../src/system/busy-files.ts'))});
    renameWhenFree('draft', 'rules.json').catch(async (error) => {
      console.log(error.message);
      for (;;) {
        let attempts = 0;
        const rename = () => (attempts++, fs.promises.rename('draft', 'rules.json'));
        if (await whenFree('rules.json', rename).then(() => true, () => false)) return console.log('attempts', attempts);
      }
    });`;
  const { output, closed } = startNode('-e', script);
  await expect.poll(() => output.text, SOON).toMatch(/rules\.json is in use by another program/);
  expect(read('rules.json')).toBe('old');
  await release();
  await closed;
  expect(read('rules.json')).toBe('new');
});

test('a chat is saved, and opens again with what the model had read', async () => {
  const { startCli, cwd, read } = await createWindows({ 'a.txt': 'one\n' });
  const first = await startCli();
  await first.call('read_file', { path: 'a.txt' });
  await first.quit();
  const second = await startCli({ load: first.sessionId });
  expect(second.text()).toBe('Done.');
  const { sessions } = await second.request('session/list', { cwd: cwd.replace('C:', 'c:') });
  expect(sessions.map(({ sessionId }) => sessionId)).toEqual([first.sessionId]);
  await second.call('write_file', { path: 'a.txt', content: 'two\n' });
  expect(read('a.txt')).toBe('two\n');
});

test('a chat that runs in one process is locked against another, until that is done', async () => {
  const { startCli, zai } = await createWindows();
  const first = await startCli();
  await first.call('list_files', {});
  const second = await startCli({ load: first.sessionId });
  const answer = Promise.withResolvers();
  first.onPermission = () => answer.promise;
  const waiting = first.call('write_file', { path: 'a.txt', content: 'x' });
  await expect.poll(() => first.permissions, SOON).toHaveLength(1);
  await expect(second.say(first.sessionId, 'Me too.')).rejects.toThrow(/another/);
  answer.resolve({ outcome: { outcome: 'selected', optionId: 'allow' } });
  expect(await waiting).toBe('Created a.txt.');
  await first.quit();
  const third = await startCli({ load: first.sessionId });
  zai.script({ text: 'Again.' });
  expect(await third.say(first.sessionId, 'Now?')).toMatchObject({ stopReason: 'end_turn' });
});
