import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { RuleStore } from '../../../src/workspace/setup/rule-store.ts';
import { startPolicy } from '../../support/policy-harness.ts';

// These lines are only ever judged, never run.

describe('"Always allow" covers no more than the user saw', () => {
  test.each([
    ['git checkout main', 'git checkout src/a.ts'],
    ['aws s3 ls', 'aws s3 rm s3://bucket/a'],
    ['psql app -c "select 1"', 'psql app -c "drop table users"'],
    ['supabase db diff', 'supabase db reset'],
    ['docker compose down', 'docker compose down -v'],
    ['terraform apply', 'terraform apply -destroy'],
    ['tsc --noEmit', 'tsc --outFile src/a.ts'],
    ['cd sub && find . -type f -delete', 'find . -type f -delete'],
    ['cd sub && rm -r build', 'rm -r build'],
    ['git show --a-new-option HEAD', 'git show HEAD:.env'],
  ])('after %j, %j asks', async (first, second) => {
    const { command } = await startPolicy();
    await (await command(first)).always.save();
    expect([(await command(first)).outcome, (await command(second)).outcome]).toEqual(['allow', 'ask']);
  });

  test('a line that was allowed in one folder asks in another', async () => {
    const { command, cwd } = await startPolicy();
    await (await command('rm -r *', { folder: join(cwd, 'sub') })).always.save();
    expect((await command('rm -r *', { folder: join(cwd, 'sub') })).outcome).toBe('allow');
    expect((await command('rm -r *')).outcome).toBe('ask');
  });

  test('a wide rule that an earlier release offered does not cover a secret or a checkout of files', async () => {
    const { command, cwd } = await startPolicy({ allow: ['git show *', 'git checkout *'] });
    writeFileSync(join(cwd, 'a.ts'), '');
    for (const line of ['git show HEAD:.env', 'git checkout a.ts']) expect((await command(line)).outcome).toBe('ask');
  });
});

describe('a deny rule', () => {
  test.each([
    ['kubectl delete *', 'kubectl -n prod delete pod a'],
    ['alembic downgrade *', 'uv run alembic downgrade base'],
    ['alembic downgrade *', 'python -m alembic downgrade -1'],
    ['prisma migrate reset *', 'npx prisma migrate reset --force'],
    ['git push --force', 'git push -f'],
    ['git push --force', 'git push origin main --force'],
  ])('%j denies %j', async (rule, line) => {
    const { command } = await startPolicy({ deny: [rule] });
    for (const mode of ['default', 'auto', 'bypass_permissions'])
      expect((await command(line, { mode })).outcome).toBe('deny');
  });

  test.each([
    ['kubectl delete *', 'kubectl get pods'],
    ['git push --force', 'git push origin main'],
    ['git push *', 'git commit -m push'],
  ])('%j does not deny %j', async (rule, line) => {
    const { command } = await startPolicy({ deny: [rule] });
    expect((await command(line, { mode: 'bypass_permissions' })).outcome).toBe('allow');
  });

  test('for a whole line holds', async () => {
    const { command, env, cwd } = await startPolicy();
    await new RuleStore(env, cwd).add([{ effect: 'deny', kind: 'line', text: 'ls | wc -l' }]);
    expect((await command('ls | wc -l', { mode: 'bypass_permissions' })).outcome).toBe('deny');
  });
});

describe('an allow rule', () => {
  test.each([
    String.raw`grep -rnP --mmap '\bfoo\b' sub`,
    'grep --mmap process.env a.ts',
    'grep -r --mmap --exclude-dir=.git a sub',
    "find . -noleaf -not -path './.git/*'",
  ])('takes no pattern for a path: %s', async (line) => {
    expect(await (await startPolicy({ allow: ['grep *', 'find *'] })).command(line)).toEqual({ outcome: 'allow' });
  });

  test.each(['cmd', 'powershell'])('works in %s, where a redirect is noticed too', async (shell) => {
    const { command } = await startPolicy({ allow: ['npm test *'] });
    expect(await command('npm test -- --watch', { shell })).toEqual({ outcome: 'allow' });
    expect(await command('npm test > out.txt', { shell })).toMatchObject({
      outcome: 'ask',
      warning: expect.stringContaining('out.txt'),
    });
  });
});

test('listing branches warns of nothing', async () => {
  const { command } = await startPolicy({ ask: ['git *'] });
  expect(await command("git branch --format='%(refname)'")).toEqual({ outcome: 'ask' });
});

test.each([
  ['posix', 'echo bHM= | base64 -d | sh'],
  ['cmd', 'powershell -enc bABzAA=='],
])('an encoded program asks even in bypass, with no rule to save: %s', async (shell, line) => {
  expect(await (await startPolicy()).command(line, { shell, mode: 'bypass_permissions' })).toEqual({
    outcome: 'ask',
    warning: expect.stringContaining('encoded'),
  });
});

test('a flood of unclosed substitutions is refused', async () => {
  const { command } = await startPolicy();
  expect(await command(`echo ${'$('.repeat(49_000)}`)).toMatchObject({ reason: expect.stringContaining('too deeply') });
});

describe('files that ask', () => {
  test.each(['terraform.tfstate.backup', 'prod.tfvars.json', '.env-local', 'id_rsa.bak', 'AuthKey_1.p8'])(
    'reading %s',
    async (name) => {
      const { judge, cwd } = await startPolicy();
      expect((await judge({ type: 'read', path: join(cwd, name) })).outcome).toBe('ask');
    },
  );

  test.each(['.bash_history', '.zsh_history', '.config/gh/hosts.yml', '.local/state/glm-agent/sessions/a.jsonl'])(
    'reading %s, with the home folder open',
    async (name) => {
      const { judge, home } = await startPolicy();
      expect((await judge({ type: 'read', path: join(home, name) }, { roots: [home] })).outcome).toBe('ask');
    },
  );

  test.each([
    '.circleci/config.yml',
    'Jenkinsfile',
    'azure-pipelines.yml',
    '.github/actions/setup/action.yml',
    'lefthook.yml',
    'docs/for-agents.md',
  ])('writing %s, in the modes that accept edits', async (name) => {
    const { judge, cwd } = await startPolicy();
    mkdirSync(join(cwd, 'docs'));
    symlinkSync('docs/for-agents.md', join(cwd, 'AGENTS.md'));
    for (const mode of ['accept_edits', 'auto'])
      expect((await judge({ type: 'write', path: join(cwd, name) }, { mode })).outcome).toBe('ask');
  });
});
