import { randomBytes } from 'node:crypto';
import { packageExtension, VSIX } from '../package.ts';
import { profileArguments, startCodeServer } from './code-server.ts';
import { findOnPath, run } from './project.ts';

/**
 * Opens `folder` in an editor that has the packaged extension: the user's VS Code, else code-server.
 * Both use a profile of their own, so the user's settings and extensions stay as they are.
 * Resolves when the window is closed or the user presses Ctrl+C.
 */
export async function openEditor(folder: string, profile: string, env = process.env): Promise<void> {
  await packageExtension(VSIX);
  const code = findOnPath('code');
  // In a remote window's terminal, `code` only talks to that window and takes no profile.
  if (code && !code.includes('remote-cli')) {
    await run(code, [...profileArguments(profile), '--install-extension', VSIX, '--force'], { env });
    console.log('GLM Agent is in the activity bar of the new window.');
    await run(code, [...profileArguments(profile), '--new-window', '--wait', folder], { env });
    return;
  }

  const password = randomBytes(12).toString('base64url');
  const server = await startCodeServer({ profile, vsix: VSIX, password, env, args: [folder] });
  console.log(`\nOpen ${server.url}/ and choose GLM Agent in the activity bar.`);
  console.log(`Password: ${password}\nCtrl+C stops the editor.`);
  await new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, resolve);
  });
  await server.stop();
}
