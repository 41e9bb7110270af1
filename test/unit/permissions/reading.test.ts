import fc from 'fast-check';
import { spawnSync } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { commitAll } from '../../support/git.ts';
import { startPolicy } from '../../support/policy-harness.ts';
import { readTree } from '../../support/tree.ts';

const lines = (text: string) =>
  text
    .trim()
    .split('\n')
    .map((line) => line.trim());

async function startProject(rules = {}) {
  const policy = await startPolicy(rules);
  const files = { 'a.txt': 'b\na\n', 'src/a.ts': 'a\n', 'package.json': '{}', 'api/.env': 'KEY=hunter2\n' };
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(policy.cwd, name)), { recursive: true });
    writeFileSync(join(policy.cwd, name), text);
  }
  writeFileSync(join(policy.home, 'notes'), 'hunter2\n');
  symlinkSync(policy.home, join(policy.cwd, 'sub/outside'));
  return policy;
}

describe('a line that only reads inside the workspace', () => {
  test.each(
    lines(String.raw`
      ls -la
      cat a.txt src/*.ts | head -20
      cd src && wc -l a.ts; pwd
      grep -rn '\bfoo\b' src 2>/dev/null | sort | uniq -c
      grep -rn process.env src --exclude-dir=.git
      grep -rn foo --include='*.ts' api src
      rg -n "a|b" -g '*.ts' api src
      find . -name '*.ts' -not -path './.git/*' -type f
      sed -n '1,20p' a.txt
      tail -n 5 a.txt || echo none
      jq .scripts package.json
      git status --short && git log --oneline -5
      git diff HEAD~1 -- src
      git show HEAD:src/a.ts
      git branch --format='%(refname:short)'
      git -C src log -1
      diff a.txt src/a.ts
      test -f a.txt && echo yes
    `),
  )('runs unasked: %s', async (line) => {
    const { command } = await startProject();
    for (const mode of ['default', 'accept_edits', 'plan'])
      expect(await command(line, { mode })).toEqual({ outcome: 'allow' });
  });

  test.each([
    ['powershell', 'Get-ChildItem -Recurse src | Select-Object -First 5'],
    ['powershell', 'Get-Content src\\a.ts -TotalCount 10'],
    ['powershell', 'git status; git log -3'],
    ['cmd', 'dir /b src && type a.txt'],
    ['cmd', 'git diff 2>nul'],
  ])('runs unasked in %s: %s', async (shell, line) => {
    expect(await (await startProject()).command(line, { shell })).toEqual({ outcome: 'allow' });
  });

  test("still yields to the user's rules", async () => {
    const { command } = await startProject({ ask: ['cat *'], deny: ['git log *'] });
    expect([(await command('cat a.txt')).outcome, (await command('git log')).outcome]).toEqual(['ask', 'deny']);
  });
});

describe('a reader that writes, runs or looks too far', () => {
  test.each(
    lines(String.raw`
      sort -o a.txt a.txt
      sort --compress-program=other a.txt
      uniq a.txt out.txt
      find . -delete
      find . -fprint out.txt
      find . -exec other {} ;
      sed -i s/a/b/ a.txt
      sed -n 'w out.txt' a.txt
      sed 's/a/other/e' a.txt
      awk '{ system("other") }' a.txt
      rg --pre other a
      tree -o out.txt
      date -s tomorrow
      git diff --output=out.txt
      git diff --ext-diff
      git -c core.pager=other log
      git grep -O other a
      git branch topic
      git tag v1
      git stash
      ls --an-option-of-the-future
      ls > out.txt
      PAGER=other git log
      cat api/.env
      cat api/.e*
      grep -r KEY .
      git show HEAD:api/.env
      cat ../notes
      cat sub/outside/notes
      grep -f ~/notes a.txt
      ls /etc
      cat $FILE
      echo $API_TOKEN
    `),
  )('asks, and is refused in plan: %s', async (line) => {
    const { command } = await startProject();
    expect([(await command(line)).outcome, (await command(line, { mode: 'plan' })).outcome]).toEqual(['ask', 'deny']);
  });

  test.each([
    ['powershell', 'Get-Content a.txt > out.txt'],
    ['powershell', 'Get-Content api\\.env'],
    ['powershell', 'Get-Content ..\\notes'],
    ['powershell', 'Get-ChildItem Env:'],
    ['powershell', 'Get-Content $(other)'],
    ['powershell', 'Get-ChildItem | ForEach-Object { other }'],
    ['cmd', 'type a.txt > out.txt'],
    ['cmd', 'type %SECRET%'],
    ['cmd', 'dir & other'],
  ])('asks in %s: %s', async (shell, line) => {
    expect((await (await startProject()).command(line, { shell })).outcome).toBe('ask');
  });
});

test('whatever passes as reading, when really run, changes no file and shows no secret', { tags: 'slow' }, async () => {
  const { command, cwd, home } = await startProject();
  writeFileSync(join(cwd, '.gitignore'), '.env\n');
  commitAll(cwd);
  const programs =
    'ls,cat,head,wc,sort,uniq,cut,tr,grep,grep -r,sed,sed -n,find,diff,diff -r,git diff,git log,git show,git grep,git branch';
  const words = `a.txt src/a.ts out api . * */* api/.* sub sub/outside/notes ../notes = a 1p s/a/b/ wout s/a/b/wout -- -
    -o -i -n -r -R -f -e -w -c -d -m -N -oout -fapi/.env --output=out --no-index --files0-from=api/.env -fprint -name -L HEAD`;
  const line = fc
    .tuple(fc.constantFrom(...programs.split(',')), fc.array(fc.constantFrom(...words.split(/\s+/)), { maxLength: 3 }))
    .map(([program, args]) => [program, ...args].join(' '));
  const allowed = new Set<string>();
  for (const each of fc.sample(line, 2500)) if ((await command(each)).outcome === 'allow') allowed.add(each);
  expect(allowed.size).toBeGreaterThan(300);

  const before = readTree(home, ['index']);
  const script = [...allowed].map((each) => `{ ${each}; } 2>&1 </dev/null | grep -q hunter2 && echo '${each}'`);
  const run = (input: string) =>
    spawnSync('bash', [], { cwd, input, env: { PATH: process.env.PATH, HOME: home }, encoding: 'utf8' }).stdout;
  expect(run('grep -r = api')).toContain('hunter2');
  expect(run(script.join('\n'))).toBe('');
  expect(readTree(home, ['index'])).toEqual(before);
});
