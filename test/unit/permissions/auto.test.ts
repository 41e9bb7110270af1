import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { RuleStore } from '../../../src/workspace/setup/rule-store.ts';
import { startPolicy } from '../../support/policy-harness.ts';

// These lines are only ever judged, never run.

/** Undo covers all but `data`, which the sandbox then keeps read-only. */
async function startAuto(rules = {}) {
  const policy = await startPolicy(rules);
  const { cwd, judge } = policy;
  for (const name of ['a.txt', 'src/a.ts', 'data/app.db', '.env']) {
    mkdirSync(dirname(join(cwd, name)), { recursive: true });
    writeFileSync(join(cwd, name), '');
  }
  const undoCovers = async (path: string) => path !== cwd && !path.startsWith(join(cwd, 'data'));
  const command = (line: string, more = {}, situation = {}) =>
    judge(
      { type: 'command', line, cwd, shell: 'posix', confined: true, ...more },
      { mode: 'auto', undoCovers, ...situation },
    );
  return { ...policy, command };
}

describe('a confined command in auto', () => {
  test.each([
    'npm test 2>&1 | tail -20',
    'python3 -c "print(1)"',
    'rm a.txt && rm -rf src dist',
    'mv src/a.ts src/b.ts',
    'sed -i s/a/b/ src/*.ts',
    'echo x > a.txt',
    'echo x >> data/app.db',
    'git add -A && git commit -m Fix',
    'git switch -c topic',
    'for f in src/*.ts; do node "$f"; done',
    'rm -rf data .next node_modules/.cache "$FOLDER"',
    'ls | xargs rm',
    'find . -name __pycache__ -exec rm -r {} +',
    "sed -i '' s/a/b/ a.txt",
    'git commit --amend -m Fix && git rebase main && git reset --hard HEAD~1',
    'git branch -D topic; git stash drop; git clean -fdx',
    'sed -n 1,20p /usr/include/errno.h',
    'TOKEN=sample; curl -H "Authorization: $TOKEN" localhost:8000',
  ])('runs unasked: %s', async (line) => {
    expect(await (await startAuto()).command(line)).toEqual({ outcome: 'allow' });
  });

  test.each([
    ['git push --force', /history on the remote/],
    ['npm publish', /published package/],
    ['cat .env', /secrets/],
    ['node script.js < .env', /secrets/],
    ['cat /srv/notes', /outside/],
    ['env', /environment/],
    ['echo $GITHUB_TOKEN', /environment/],
  ])('asks, and says why: %s', async (line, warning) => {
    expect(await (await startAuto()).command(line)).toMatchObject({
      outcome: 'ask',
      warning: expect.stringMatching(warning),
    });
  });

  test("yields to the user's rules, and asks where undo or the sandbox is missing", async () => {
    const { command } = await startAuto({ ask: ['make *'], deny: ['npm publish *'] });
    const verdicts = await Promise.all([
      command('make'),
      command('npm publish'),
      command('npm test', { confined: false }),
      command('npm test', {}, { undoCovers: async () => false }),
    ]);
    expect(verdicts.map(({ outcome }) => outcome)).toEqual(['ask', 'deny', 'ask', 'ask']);
  });
});

describe('a rule for access', () => {
  const [NETWORK, FULL] = [{ access: 'network' }, { access: 'full', confined: false }];

  test('is needed: a plain rule opens no sandbox', async () => {
    const { command } = await startAuto({ allow: ['npm ci'] });
    for (const more of [NETWORK, FULL]) expect((await command('npm ci', more)).outcome).toBe('ask');
  });

  test('to the network covers neither full access nor a mode with no sandbox', async () => {
    const { command } = await startAuto();
    await (await command('npm ci', NETWORK)).always.save();
    const verdicts = await Promise.all([
      command('npm ci', NETWORK),
      command('npm ci', FULL),
      command('npm ci', { confined: false }, { mode: 'default' }),
      command('npm ci && other', NETWORK),
    ]);
    expect(verdicts.map(({ outcome }) => outcome)).toEqual(['allow', 'ask', 'ask', 'ask']);
  });

  test('makes the file version 2, which a release that would take it for a plain rule does not read', async () => {
    const { command, policy, env, cwd } = await startAuto();
    const version = () => JSON.parse(readFileSync(new RuleStore(env, cwd).path, 'utf8')).version;
    await policy.addRule(cwd, 'allow', 'make');
    expect(version()).toBe(1);
    await (await command('npm ci', NETWORK)).always.save();
    expect(version()).toBe(2);
  });

  test('is read from a file of version 2', async () => {
    const { command, env, cwd } = await startAuto();
    const { path } = new RuleStore(env, cwd);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, readFileSync('test/fixtures/permission-rules/v2/rules.json'));
    const verdicts = await Promise.all([
      command('npm ci', NETWORK),
      command('npm ci', FULL),
      command('docker compose up -d', FULL),
      command('git push', NETWORK),
    ]);
    expect(verdicts.map(({ outcome }) => outcome)).toEqual(['allow', 'ask', 'allow', 'deny']);
  });
});

test('a file of version 3 says what commands may reach, and a rule for web pages can only forbid that', async () => {
  const { judge, env, cwd } = await startAuto();
  const { path } = new RuleStore(env, cwd);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, readFileSync('test/fixtures/permission-rules/v3/rules.json'));
  const reach = async (host: string, port = 443, registry = false) =>
    (await judge({ type: 'connect', host, port, registry, granted: false }, { mode: 'auto' })).outcome;
  const allowed = [reach('pypi.org', 443, true), reach('localhost', 5432), reach('api.example.test', 80)];
  expect(await Promise.all(allowed)).toEqual(['allow', 'allow', 'allow']);
  const others = [reach('localhost', 6379), reach('docs.example.test'), reach('mirror.example.test', 443, true)];
  expect(await Promise.all(others)).toEqual(['ask', 'ask', 'deny']);
  expect((await judge({ type: 'read', path: `${cwd}/a.pem` }, { mode: 'auto' })).outcome).toBe('deny');
});
