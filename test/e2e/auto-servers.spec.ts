import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '../support/editor-test.ts';
import { playTurn, run, startTurn, useMode } from '../support/editor-turns.ts';
import { freePort, startRegistry } from '../support/network.ts';
import { inEveryTheme } from '../support/themes.ts';

test.skip(process.platform !== 'linux', 'Only bubblewrap is run.');
test.use({ editorOptions: { forwardsPorts: true } });

test('a chat installs a package after one question, and starts a dev server whose link opens', async ({ editor }) => {
  const [registry, port] = await Promise.all([startRegistry(), freePort()]);
  try {
    writeFileSync(join(editor.home, '.npmrc'), `registry=http://localhost:${registry.port}/\n`);
    await editor.write({
      '.gitignore': 'node_modules\n',
      'package.json': JSON.stringify({ name: 'app', scripts: { dev: 'node serve.js' } }),
      'serve.js': `require('http').createServer((_, reply) => reply.end(require('heron'))).listen(${port}, () => console.log('Ready'))`,
    });
    await useMode(editor, 'auto');
    const steps = [
      run('npm install heron'),
      run('npm run dev', { background: true }),
      run(`curl -sS --retry 9 --retry-connrefused localhost:${port}`),
    ];
    const turn = await startTurn(editor, ...steps);
    await expect(editor.panel.getByRole('region', { name: 'Approval' })).toContainText(
      `Connect to localhost:${registry.port}`,
    );
    await inEveryTheme(editor, 'auto-host');
    await editor.button('Allow registries for this chat').click();
    expect((await turn.finished()).at(-1)).toContain('a heron');

    const link = editor.panel.getByRole('link', { name: `localhost:${port}` });
    await expect(link).toBeVisible();
    await inEveryTheme(editor, 'auto-server');
    const [tab] = await Promise.all([editor.page.context().waitForEvent('page'), link.click()]);
    await expect(tab.locator('body')).toHaveText('a heron');
    // The window is a remote one, so the editor has forwarded the port.
    expect(tab.url()).toContain(`/proxy/${port}/`);
    await tab.close();
    await editor.button('Stop npm run dev').click();
    await expect(link).toBeHidden();
    const editorsPort = new URL(editor.page.url()).port;
    expect((await playTurn(editor, run(`curl -sS localhost:${editorsPort}`))).at(-1)).toContain('a port of the editor');
  } finally {
    registry.close();
  }
});
