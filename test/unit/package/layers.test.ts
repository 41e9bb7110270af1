import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join, posix } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../support/tool-calls.ts';

const ROOT = join(import.meta.dirname, '../../..');
const ACP = '@agentclientprotocol/sdk/unstable';
const LIBRARIES = ['vscode', 'openai', ACP];
/** All that each folder may import, besides itself. */
const LAYERS = {
  'src/editor': ['src/client', 'src/workspace', 'src/system', 'src/protocol', 'vscode', ACP],
  'src/client': ['src/workspace', 'src/system', 'src/protocol', ACP],
  'src/cli': ['src/agent', 'src/client', 'src/glm', 'src/workspace', 'src/system', 'src/protocol', ACP],
  'src/agent': ['src/glm', 'src/workspace', 'src/system', 'src/protocol', ACP],
  'src/workspace': ['src/system', 'src/protocol'],
  'src/glm': ['openai', ACP],
  'src/system': [ACP],
  'src/protocol': [ACP],
  webview: ['src/protocol', ACP],
};
/** From the top down. */
const FLOORS = [
  ['acp'],
  ['run'],
  ['tools', 'context'],
  ['log', 'permissions', 'instructions', 'mcp', 'repair', 'project'],
];
const TARGETS = [...Object.keys(LAYERS).filter((layer) => layer !== 'webview'), ...LIBRARIES];
const FORMS = [
  (source) => `export { value } from '${source}';`,
  (source) => `import type { Value } from '${source}';\nexport type Same = Value;`,
  (source) => `export const loaded = import('${source}');`,
];

/** Plants each import in every form and at two depths, and expects the linter to refuse just those not allowed. */
function expectEnforced(imports: { from: string; to: string; allowed: boolean }[]) {
  const scratch = scratchFolder();
  cpSync(join(ROOT, '.oxlintrc.json'), join(scratch, '.oxlintrc.json'));
  const planted = new Map();
  for (const { from, to, allowed } of imports) {
    for (const folder of [from, `${from}/inner`]) {
      const source = LIBRARIES.includes(to) ? to : `${posix.relative(folder, to)}/target.ts`.replace(/^(?!\.)/, './');
      for (const form of FORMS) {
        const file = `${folder}/planted-${planted.size}.ts`;
        planted.set(file, { allowed, label: `${folder}: ${form(source)}` });
        mkdirSync(dirname(join(scratch, file)), { recursive: true });
        writeFileSync(join(scratch, file), form(source));
      }
    }
  }
  const oxlint = join(ROOT, 'node_modules/oxlint/bin/oxlint');
  const { stdout } = spawnSync(process.execPath, [oxlint, '--format', 'json'], { cwd: scratch, maxBuffer: 1e8 });
  const refused = new Set(
    JSON.parse(stdout.toString())
      .diagnostics.filter(({ code }) => code.includes('no-restricted-imports'))
      .map(({ filename }) => filename.replaceAll('\\', '/')),
  );
  expect(refused.size).toBeGreaterThan(0);
  expect([...planted].filter(([file, { allowed }]) => refused.has(file) === allowed).map(([, each]) => each)).toEqual(
    [],
  );
}

test('the linter holds each top-level folder to what it may import', () => {
  expectEnforced(
    Object.entries(LAYERS).flatMap(([from, may]) =>
      TARGETS.filter((to) => to !== from).map((to) => ({ from, to, allowed: may.includes(to) })),
    ),
  );
});

test('the linter lets a part of the agent import only from its own floor or below', () => {
  const parts = FLOORS.flatMap((names, depth) => names.map((name) => ({ folder: `src/agent/${name}`, depth })));
  const outside = TARGETS.filter((to) => to !== 'src/agent');
  expectEnforced(
    parts.flatMap(({ folder: from, depth }) => [
      ...parts.filter((to) => to.folder !== from).map((to) => ({ from, to: to.folder, allowed: to.depth >= depth })),
      ...outside.map((to) => ({ from, to, allowed: LAYERS['src/agent'].includes(to) })),
    ]),
  );
});

test('every part of the agent stands on a floor', () => {
  expect(readdirSync(join(ROOT, 'src/agent')).sort()).toEqual(['agent.ts', ...FLOORS.flat()].sort());
});
