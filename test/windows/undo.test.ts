import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { commitAll } from '../support/git.ts';
import { readTree } from '../support/tree.ts';
import { createWindows, GIT_FOLDER, SYSTEM_PATH, testFile } from './harness.ts';

const FILES = {
  'a.txt': 'a\r\n',
  'Readme.md': 'read\r\n',
  'Lib/b.txt': 'b\r\n',
  'old/中文.txt': 'c',
  'locked.txt': 'd',
};

const restore = (windows, cli, action: string, cwd = windows.cwd) =>
  windows.node(testFile('undo-program.ts'), cli.sessionId, cwd, action);

const script = (code: string) => `node -e "${code}"`;

test.each([false, true])('edits and commands are taken back, and that again (with Git: %s)', async (withGit) => {
  const windows = await createWindows(FILES, { Path: `${SYSTEM_PATH};${GIT_FOLDER}` });
  if (withGit) commitAll(windows.folder);
  const tree = () => readTree(windows.folder, ['.git']);
  const before = tree();
  const cli = await windows.startCli();
  await cli.edit('A.TXT', 'a', 'A');
  await cli.call('write_file', { path: 'new\\deep\\n.txt', content: 'n' });
  const told = await cli.run(
    script(
      "fs.renameSync('Lib/b.txt', 'b.txt'); fs.rmSync('old', { recursive: true }); fs.writeFileSync('locked.txt', 'D'); fs.chmodSync('locked.txt', 0o444)",
    ),
  );
  expect(told).toMatch(/moved Lib\/b\.txt to b\.txt/);
  await cli.quit();
  const after = tree();

  // VS Code spells the drive in lower case.
  expect(await restore(windows, cli, 'revert', windows.cwd.replace('C:', 'c:'))).toMatchObject({
    failures: [],
    gaps: [],
  });
  expect(tree()).toEqual(before);
  expect(await restore(windows, cli, 'undo')).toMatchObject({ failures: [] });
  expect(tree()).toEqual(after);
});

test('a rename that changes only letter case is seen and taken back, for a file and a folder', async () => {
  const windows = await createWindows(FILES);
  const before = readTree(windows.folder);
  const cli = await windows.startCli();
  // Wine ignores such a rename unless it goes by way of another name. The disk ends up the same.
  const rename = (from: string, to: string) =>
    `fs.renameSync('${from}', 'between'); fs.renameSync('between', '${to}');`;
  const told = await cli.run(script(rename('Readme.md', 'README.md') + rename('Lib', 'lib')));
  expect(readdirSync(windows.folder)).toEqual(expect.arrayContaining(['README.md', 'lib']));
  expect(told).toMatch(/moved Readme\.md to README\.md/);
  await cli.edit('readme.md', 'read', 'changed');
  await cli.quit();
  const after = readTree(windows.folder);

  expect(await restore(windows, cli, 'revert')).toMatchObject({ failures: [] });
  expect(readTree(windows.folder)).toEqual(before);
  expect(await restore(windows, cli, 'undo')).toMatchObject({ failures: [] });
  expect(readTree(windows.folder)).toEqual(after);
});

test('a file that another program holds is named and left whole, and the rest is restored', async () => {
  const windows = await createWindows(FILES);
  const cli = await windows.startCli();
  await cli.edit('a.txt', 'a', 'A');
  await cli.edit('locked.txt', 'd', 'D');
  const release = await windows.hold('locked.txt');
  expect(await cli.edit('locked.txt', 'D', 'E')).toMatch(/in use by another program/);
  await cli.quit();
  const { failures, gaps, changes } = await restore(windows, cli, 'revert');
  expect(JSON.stringify([failures, gaps, changes.filter(({ conflict }) => conflict)])).toContain('locked.txt');
  await release();
  expect([windows.read('a.txt'), windows.read('locked.txt')]).toEqual(['a\r\n', 'D']);
  await restore(windows, cli, 'revert');
  expect(windows.read('locked.txt')).toBe('d');
});
