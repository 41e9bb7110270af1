import { once } from 'node:events';
import { readFile, symlink } from 'node:fs/promises';
import { createServer, request } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, test } from '../support/editor-test.ts';
import { edit, playTurn, proposal, startTurn, useMode, write } from '../support/editor-turns.ts';
import { writeFiles } from '../support/write-files.ts';

test('with two roots the named one changes, and an ambiguous path is an error', async ({ editor }) => {
  const workspace = JSON.stringify({ folders: [{ path: 'ui' }, { path: 'api' }] });
  await editor.write({ 'ui/index.ts': '// old\n', 'api/index.ts': '// old\n', 'both.code-workspace': workspace });
  await editor.open(editor.path('both.code-workspace'));
  const turn = await startTurn(editor, edit('index.ts', ['old', 'wrong']), edit('api/index.ts', ['old', 'new']));
  await expect(proposal(editor)).toContainText('new');
  await editor.show('ui/index.ts');
  await editor.button('Accept').click();
  expect((await turn.finished())[0]).toMatch(/ui.index\.ts.*api.index\.ts/s);
  expect([await editor.read('ui/index.ts'), await editor.read('api/index.ts')]).toEqual(['// old\n', '// new\n']);
});

test('with no folder the chat works, and file tools ask for a folder', async ({ editor }) => {
  await editor.open(null);
  const [told] = await playTurn(editor, write('new.txt', 'new\n'));
  expect(told).toMatch(/open a folder/i);
});

test('in a folder that is opened through a link, an unsaved buffer is still the file', async ({ editor }) => {
  const [real, link] = [join(editor.scratch, '项目 (real)'), join(editor.scratch, 'link')];
  await writeFiles(real, { 'a.txt': 'one\n' });
  await symlink(real, link);
  await editor.open(link);
  await editor.show(join(link, 'a.txt'));
  await editor.command('type', { text: 'two ' });
  await useMode(editor, 'accept_edits');
  await playTurn(editor, edit('a.txt', ['one', 'three']));
  expect(await readFile(join(real, 'a.txt'), 'utf8')).toBe('two three\n');
  await editor.button('Revert all').click();
  await expect(editor.dialog).toContainText('Revert a.txt');
  await editor.page.keyboard.press('Escape');
});

test("requests go through VS Code's proxy setting", async ({ editor }) => {
  const port = Number(new URL(editor.zai.origin).port);
  // VS Code never uses a proxy for 127.0.0.1. So the service is at another loopback address, where all is refused.
  const wall = createServer().on('connection', (socket) => socket.destroy());
  const proxy = createServer((incoming, outgoing) => {
    const { method, headers, url } = incoming;
    const onward = request({ host: '127.0.0.1', port, method, headers, path: new URL(url).pathname });
    incoming
      .pipe(onward)
      .on('response', (answer) => answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers)));
  }).on('connect', (_request, socket) => {
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    socket
      .on('error', () => {})
      .pipe(connect(port, '127.0.0.1').on('error', () => {}))
      .pipe(socket);
  });
  await Promise.all([once(wall.listen(0, '127.0.0.2'), 'listening'), once(proxy.listen(0, '127.0.0.1'), 'listening')]);
  try {
    await editor.settings({
      'http.proxy': `http://127.0.0.1:${proxy.address().port}`,
      'glmAgent.baseUrl': editor.zai.baseUrl.replace(editor.zai.origin, `http://127.0.0.2:${wall.address().port}`),
    });
    await playTurn(editor);
    expect(editor.zai.hits.at(-1).headers.host).toContain('127.0.0.2');
  } finally {
    wall.close();
    proxy.close();
  }
});
