import { execFileSync } from 'node:child_process';
import { cpSync, globSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import manifest from '../../../package.json' with { type: 'json' };
import english from '../../../package.nls.json' with { type: 'json' };
import chinese from '../../../package.nls.zh-cn.json' with { type: 'json' };
import { builtDist } from '../../support/built.ts';
import { scratchFolder } from '../../support/tool-calls.ts';

const { commands, configuration, keybindings } = manifest.contributes;
const manual = readFileSync('docs/settings.md', 'utf8');

test('every text of the manifest is in both languages, and none is unused', () => {
  const used = new Set(JSON.stringify(manifest).match(/(?<="%)[\w.]+(?=%")/g));
  expect(new Set(Object.keys(english))).toEqual(used);
  expect(new Set(Object.keys(chinese))).toEqual(used);
});

test('every user setting reaches a remote window, and all but three are closed to a repository by their scope', () => {
  const open = Object.entries(configuration.properties).filter(([, { scope }]) => scope !== 'application');
  // The editor tests show that a workspace's values for these are ignored.
  expect(open.map(([name, { scope }]) => `${name} ${scope}`)).toEqual(
    ['baseUrl', 'mcpServers', 'agentServers'].map((name) => `glmAgent.${name} window`),
  );
});

test('the manual lists every setting, and every command with its title and key', () => {
  for (const name of Object.keys(configuration.properties))
    expect(manual).toContain(`| \`${name.replace('glmAgent.', '')}\` |`);
  for (const { command, title } of commands) {
    const key = keybindings.find((binding) => binding.command === command)?.key ?? '';
    const row = `| ${english[title.slice(1, -1)]} | \`${command.replace('glmAgent.', '')}\` | ${key}`;
    expect(manual.toLowerCase()).toContain(row.toLowerCase());
  }
});

test('the entry loads with require, and no ES module imports vscode, which Cursor cannot serve', async () => {
  const out = scratchFolder();
  cpSync(builtDist(), out, { recursive: true });
  const importing = globSync('**/*.js', { cwd: out }).filter((name) =>
    /(from|import\(?|require\()\s*["']vscode["']/.test(readFileSync(join(out, name), 'utf8')),
  );
  expect(importing).toEqual([]);
  writeFileSync(join(out, 'vscode.js'), '');
  const { main } = JSON.parse(readFileSync('package.json', 'utf8'));
  const script = `console.log(Object.keys(require(${JSON.stringify(join(out, basename(main)))})).join())`;
  const args = ['--no-experimental-require-module', '-e', script];
  expect(execFileSync(process.execPath, args, { env: { NODE_PATH: out }, encoding: 'utf8' })).toBe(
    'activate,deactivate\n',
  );
});
