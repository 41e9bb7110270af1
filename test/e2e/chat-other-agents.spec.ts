import { join } from 'node:path';
import { expect, test } from '../support/editor-test.ts';
import { call, useAgent } from '../support/editor-turns.ts';
import type { EditorWindow } from '../support/editor-window.ts';
import { isRunning } from '../support/is-running.ts';
import { preparePeer } from '../support/peers.ts';
import { startZaiDouble } from '../support/zai-double.ts';

const FIXTURE = { command: process.execPath, args: [join(import.meta.dirname, '../support/stdio-agent-fixture.ts')] };

async function traffic(editor: EditorWindow, containing: string) {
  await editor.command('glmAgent.showAcpTraffic');
  const text = () =>
    editor.evaluate(
      (vscode) => vscode.workspace.textDocuments.find(({ uri }) => /ACP traffic/.test(uri.path))?.getText() ?? '',
    );
  await expect.poll(text).toContain(containing);
  return text();
}

const EDITS = {
  'qwen-code': (path: string) => [
    call('read_file', { file_path: path }),
    call('edit', { file_path: path, old_string: 'one', new_string: 'two' }),
  ],
  opencode: (path: string) => [
    call('read', { filePath: path }),
    call('edit', { filePath: path, oldString: 'one', newString: 'two' }),
  ],
};

for (const peer of ['qwen-code', 'opencode'] as const) {
  test(`${peer} makes an edit that is previewed and approved, and its chat comes back from its history`, async ({
    editor,
  }) => {
    test.slow();
    const model = await startZaiDouble({ apiKey: 'peer-key-0000', anyTools: true });
    try {
      const program = await preparePeer(peer, {
        baseUrl: model.baseUrl,
        apiKey: model.apiKey,
        model: 'glm-5.3',
        home: join(editor.scratch, peer),
      });
      await editor.write({ 'a.txt': 'one\n' });
      model.script(...EDITS[peer](editor.path('a.txt')), { text: 'The peer is done.' });
      await useAgent(editor, peer, program);
      await editor.send('Change one to two');
      await editor.button('Accept').waitFor({ timeout: 120_000 });
      await expect.poll(() => editor.tabs()).toEqual([expect.stringContaining('a.txt')]);
      await editor.screenshot(peer);
      expect(await editor.read('a.txt')).toBe('one\n');
      await editor.button('Accept').click();
      await editor.answered('The peer is done.');
      expect(await editor.read('a.txt')).toBe('two\n');
      await expect(editor.panel.getByRole('combobox', { name: /mode$/i })).toBeVisible();
      expect(await traffic(editor, `← ${peer} session/request_permission`)).not.toContain(model.apiKey);

      await editor.command('glmAgent.newChat');
      await editor.command('glmAgent.showHistory');
      await editor.panel.locator('.entry').last().click();
      await expect(editor.panel.getByRole('log')).toContainText('The peer is done.');
      await editor.screenshot(`${peer}-reopened`);
    } finally {
      await model.close();
    }
  });
}

test('another agent signs in, never sees our key, shows its crash, restarts, and ends with the window', async ({
  editor,
}) => {
  const environment = async () => {
    await editor.send('env');
    await expect(editor.panel.locator('.row').last()).toContainText('"pids"');
    await editor.answered('"pids"');
    return editor.panel.locator('.reply').last().textContent();
  };
  await useAgent(editor, 'Fixture', {
    ...FIXTURE,
    env: { WANTS_SIGN_IN: join(editor.scratch, 'browser-ticket'), SERVICE_TOKEN: 'hunter2hunter2' },
  });
  await editor.button('Sign in with a browser').waitFor();
  await editor.screenshot('sign-in');
  await editor.button('Sign in with a browser').click();
  expect(await environment()).not.toContain(editor.zai.apiKey);

  await editor.send('crash');
  await expect(editor.panel.getByRole('alert')).toContainText('Fixture exited with code 3.Out of cheese. ***');
  await editor.screenshot('crash');
  await editor.button('Restart').click();
  const pids = JSON.parse(/\[[\d,]+\]/.exec(await environment())[0]);
  expect(pids.map(isRunning)).toEqual([true, true]);
  expect(await traffic(editor, '→ Fixture authenticate')).not.toContain('hunter2');
  await editor.reload();
  await expect.poll(() => pids.map(isRunning)).toEqual([false, false]);
});

test('a sign-in can run in a terminal, and a bad entry says what is wrong', async ({ editor }) => {
  await useAgent(editor, 'Terminal', { ...FIXTURE, env: { WANTS_SIGN_IN: join(editor.scratch, 'terminal-ticket') } });
  await editor.button('Sign in from a terminal').click();
  await expect(editor.panel.locator('main')).toHaveAttribute('data-phase', 'ready');

  await useAgent(editor, 'Mistyped', { command: 'agent', args: '--acp' });
  await expect(editor.panel.getByRole('alert')).toContainText(/"Mistyped".*not valid[^]*args/);
  await editor.settings({ 'glmAgent.agentServers': { Mistyped: FIXTURE } });
  await editor.button('Retry').click();
  await editor.send('hello');
  await editor.answered('Echo: hello');
});
