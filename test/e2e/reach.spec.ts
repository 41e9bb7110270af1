import { resolve } from 'node:path';
import { expect, test } from '../support/editor-test.ts';
import { call, playTurn, read, startTurn } from '../support/editor-turns.ts';
import { onePagePdf } from '../support/pdf.ts';
import { noisePng } from '../support/png.ts';
import { inEveryTheme } from '../support/themes.ts';
import { serveWeb } from '../support/zai-web-double.ts';

const EVERYTHING = resolve('node_modules/@modelcontextprotocol/server-everything/dist/index.js');

test("a web search shows its sources, and an unnamed host is read after a question, through the editor's proxy", async ({
  editor,
}) => {
  const web = serveWeb(editor.zai);
  web.rows[0].link = 'http://docs.example.com/retry';
  // The double is the proxy too. No name is looked up, so nothing else can be reached.
  editor.zai.route('/retry', (_, response) =>
    response.writeHead(200, { 'content-type': 'text/html' }).end('<h2>Back off</h2>'),
  );
  await editor.settings({ 'http.proxy': editor.zai.origin });
  await editor.evaluate(() => {
    process.getBuiltinModule('dns').promises.lookup = () => Promise.reject(new Error('Not found'));
  });
  const turn = await startTurn(
    editor,
    call('web_search', { query: 'retry' }),
    call('web_reader', { url: web.rows[0].link }),
  );
  await expect(editor.panel.getByRole('region', { name: 'Approval' })).toContainText(
    'You did not name docs.example.com',
  );
  await expect(editor.panel.getByRole('link', { name: 'Retry guide' })).toBeVisible();
  await editor.screenshot('web-approval');
  await editor.button('Allow').click();
  expect(await turn.finished()).toEqual([expect.stringContaining('Back off.'), '## Back off']);
  await editor.reload();
});

test('the model looks at an image and reads a PDF', async ({ editor }) => {
  await editor.write({
    'shot.png': noisePng(8, 8),
    'spec.pdf': onePagePdf('BT /F 12 Tf 9 200 Td (Retry twice) Tj ET'),
  });
  editor.zai.scriptSide({ text: 'A grey square.' });
  const look = call('image_analysis', { image_source: 'shot.png', prompt: 'What is it?' });
  expect(await playTurn(editor, look, read('spec.pdf'))).toEqual(['A grey square.', '1|[Page 1]\n2|Retry twice']);
});

test("a project's MCP server starts after consent, and its call asks", async ({ editor }) => {
  await editor.write({
    '.mcp.json': JSON.stringify({ mcpServers: { all: { command: process.execPath, args: [EVERYTHING] } } }),
  });
  const approval = editor.panel.getByRole('region', { name: 'Approval' });
  const first = await startTurn(editor);
  await expect(approval).toContainText('server-everything');
  await editor.screenshot('mcp-consent');
  await approval.getByRole('button', { name: /^(Allow|Start)/ }).click();
  await first.finished();

  // A chat's tools are fixed by its first request, which a slow start may have missed.
  await expect(async () => {
    await editor.command('glmAgent.newChat');
    await playTurn(editor);
    expect(editor.zai.requests.at(-1).tools.map((tool) => tool.function.name)).toContain('mcp__all__echo');
  }).toPass();
  const turn = await startTurn(editor, call('mcp__all__echo', { message: '你好' }));
  await expect(approval).toContainText('你好');
  expect((await approval.innerText()).match(/你好/g)).toHaveLength(1);
  await inEveryTheme(editor, 'mcp-call');
  await editor.button('Always allow every tool of all').click();
  expect(await turn.finished()).toEqual(['Echo: 你好']);
  await playTurn(editor, call('mcp__all__get-tiny-image', {}));
  await expect(editor.panel.locator('.tool .picture')).toBeVisible();
});
