import fc from 'fast-check';
import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { RuleStore } from '../../../src/workspace/setup/rule-store.ts';
import { startPolicy } from '../../support/policy-harness.ts';

const ALLOW = [
  'ls *',
  'wc *',
  'cat *',
  'echo *',
  'git status *',
  'git push *',
  'git diff *',
  'git commit *',
  'find *',
  'sed *',
  'npm test',
];

describe('matching', () => {
  test.each([
    'ls | wc -l',
    'cd sub && git status -s; echo done',
    'npm test 2>&1 >/dev/null',
    'echo "$(git status)" `ls`',
    'wc -l < a.txt',
    'ls src/*.ts {a,b}',
    'for f in a b; do wc $f; done',
    'git commit -m "$(cat <<\'EOF\'\nFix it\n\n$(not run)\nEOF\n)"',
    'git diff -- /api/users',
    "git diff -G '.*name'",
  ])('%j runs unasked', async (line) => {
    expect(await (await startPolicy({ allow: ALLOW })).command(line)).toEqual({ outcome: 'allow' });
  });

  test.each([
    'git pull',
    'npm test -- --watch',
    'git status > notes.txt',
    'git status >& notes.txt',
    '> notes.txt',
    'git -c core.pager=other status',
    'git diff --output=notes.txt',
    'git push --force',
    'git push $FLAG',
    'find . -exec other {} +',
    'sed -i s/a/b/ file',
    './ls',
    '$PROGRAM',
    'PATH=. ls',
    'PATH=.; ls',
    'for PATH in .; do ls; done',
    'ls() { echo; }; ls',
    'echo $((x))',
    'echo ${x@P}',
    'ls &>/dev/null other',
    'ls; "',
    'ls \u202e',
    'cat .env',
    'cat .en*',
    'cat < .env',
    'cat ~/notes',
    'cat $HOME/notes',
    'cat /etc/hosts',
    'cat {/etc/hosts,a}',
    'cat outside/notes',
    'for f in .env; do cat $f; done',
    'cd .. && ls',
    'cd missing; cat ../notes',
  ])('%j asks', async (line) => {
    const { command, cwd, home } = await startPolicy({ allow: ALLOW });
    symlinkSync(home, join(cwd, 'outside'));
    expect((await command(line)).outcome).toBe('ask');
  });

  test('no rule for a part applies in an unknown shell or outside the workspace', async () => {
    const { command, home } = await startPolicy({ allow: ALLOW });
    expect((await command('npm test', { shell: 'other' })).outcome).toBe('ask');
    expect(await command('ls', { folder: home })).toMatchObject({
      outcome: 'ask',
      warning: expect.stringContaining('outside the workspace'),
    });
  });

  test.each([
    'git push',
    'ls && git push origin',
    'sudo /usr/bin/git -C sub push',
    "bash -c 'A=1 git push'",
    'echo $(git push)',
  ])('deny beats allow and bypass: %s', async (line) => {
    const { command } = await startPolicy({ allow: ALLOW, deny: ['git push *'] });
    for (const mode of ['default', 'bypass_permissions']) expect((await command(line, { mode })).outcome).toBe('deny');
  });

  test.each([`${'echo $('.repeat(40)}ls${')'.repeat(40)}`, `${'eval '.repeat(500)}ls`])(
    'a line too deep to check is refused, even in bypass (%#)',
    async (line) => {
      expect(await (await startPolicy()).command(line, { mode: 'bypass_permissions' })).toMatchObject({
        outcome: 'deny',
        reason: expect.stringContaining('too deeply'),
      });
    },
  );

  test('a word that might be the forbidden one asks, even in bypass', async () => {
    const { command } = await startPolicy({ deny: ['git push *'] });
    expect((await command('git $WHAT', { mode: 'bypass_permissions' })).outcome).toBe('ask');
    expect((await command('git add $WHAT', { mode: 'bypass_permissions' })).outcome).toBe('allow');
  });
});

describe('always', () => {
  test.each([
    ['git add -A', ['git add *']],
    ['cd sub && npm run build -- --fast | tail -5', ['npm run build *']],
    ['CI="a b" npx vitest run', ["CI='a b' npx vitest *"]],
    ['python3 -m pytest -x', ['python3 -m pytest *']],
    ['git -C sub add a', ['git -C sub add a']],
    ['rm -r build', ['rm -r build']],
    ['git push -f', ['git push -f']],
    ["bash -c 'make all'", ["bash -c 'make all'"]],
    ['node -e 1', ['node -e 1']],
    ['node --version', ['node --version']],
    ['ls | xargs sh -c', ['exactly: ls | xargs sh -c']],
    ['eval make', ['eval make']],
    ['xargs make', ['xargs make']],
    ['docker run image', ['docker run image']],
    ['npm exec tool', ['npm exec tool']],
    ['cat script | sh', ['exactly: cat script | sh']],
    ["python3 <<'E'\nprint(1)\nE", ["exactly: python3 <<'E'\nprint(1)\nE"]],
    ['ls | xargs cat', ['xargs cat']],
    ['ls | python3 -', ['exactly: ls | python3 -']],
    ['ls > out', ['exactly: ls > out']],
    ['rm *.log', ['exactly: rm *.log']],
  ])('%j offers %j', async (line, rules) => {
    const { command, policy, cwd } = await startPolicy();
    const { always } = await command(line);
    expect(always.rules).toEqual(rules);
    await always.save();
    expect((await policy.listRules(cwd)).map((rule) => rule.text)).toEqual(rules);
    expect((await command(line)).outcome).toBe('allow');
  });

  test('a saved rule always matches the line that made it', async () => {
    const piece = fc.constantFrom(
      ...`git ls npm run if time A=1 a=b * '*' "a'b" '' ~ $x $(ls) 中 \\ \\# # ' " | ; && > - -x = ! { }`.split(' '),
      ' ',
      ' ',
      ' ',
      '\n',
    );
    const { command, policy, cwd } = await startPolicy();
    await fc.assert(
      fc.asyncProperty(
        fc.array(piece, { minLength: 1, maxLength: 7 }),
        fc.constantFrom(' ', ''),
        fc.constantFrom('posix', 'posix', 'cmd'),
        async (pieces, gap, shell) => {
          const line = pieces.join(gap);
          await (await command(line, { shell })).always?.save();
          expect(await command(line, { shell })).toEqual({ outcome: 'allow' });
          for (const { id } of await policy.listRules(cwd)) await policy.removeRule(cwd, id);
        },
      ),
      { numRuns: 400 },
    );
  });
});

describe('generated lines', () => {
  const AROUND = [
    ...[' && ', ' || ', '; ', ' | ', ' |& ', ' & ', '\n', ' # note\n'].map((glue) => (a, b) => `{ ${a}\n}${glue}${b}`),
    ...[
      '$(_\n)',
      '"$(_\n)"',
      '<(_\n)',
      '${x:-$(_\n)}',
      '"${x#$(_\n)}"',
      '$((1 + $(_\n)))',
      '{a,$(_\n)}',
      '<<< "$(_\n)"',
      '< <(_\n)',
      '[$(_\n)]',
      '$"$(_\n)"',
    ].map((form) => (a, b) => `good ${form.replace('_', () => ` ${a}`)}; ${b}`),
    (a, b) => `( ${a}\n); ${b}`,
    (a, b) => `A=$( ${a}\n) good; ${b}`,
    (a, b) => `if ${a}\nthen ${b}\nfi`,
    (a, b) => `for x in $( ${a}\n); do ${b}\ndone`,
    (a, b) => `case x in x) ${a}\n;; esac; ${b}`,
    (a, b) => `good <<END${a.length}\n$( ${a}\n)\nEND${a.length}\n${b}`,
  ];
  const GOOD = ['good', 'good -x "a b"', "good 'bad; bad'", 'good \\; bad', 'good "\\$(bad)"', 'good 2>&1'];
  const BAD = [
    'bad',
    "b'a'd",
    '\\bad',
    'goodish',
    'good `bad`',
    'good "`bad`"',
    'good > file',
    'good 2>> file',
    'A=1 good',
    'env bad',
    '$x bad',
  ];
  const { line } = fc.letrec((tie) => ({
    line: fc.oneof(
      { maxDepth: 3 },
      fc
        .oneof({ arbitrary: fc.constantFrom(...GOOD), weight: 5 }, { arbitrary: fc.constantFrom(...BAD), weight: 1 })
        .map((text) => ({ text, bad: BAD.includes(text) })),
      {
        weight: 3,
        arbitrary: fc
          .tuple(fc.constantFrom(...AROUND), tie('line'), tie('line'))
          .map(([join, a, b]) => ({ text: join(a.text, b.text), bad: a.bad || b.bad })),
      },
    ),
  }));

  test('no line with a disallowed part runs unasked', async () => {
    const { command } = await startPolicy({ allow: ['good *'] });
    let allowed = 0;
    await fc.assert(
      fc.asyncProperty(line, async ({ text, bad }) => {
        const { outcome } = await command(text);
        if (bad) expect(outcome).toBe('ask');
        allowed += Number(outcome === 'allow');
      }),
      { numRuns: 2000 },
    );
    expect(allowed).toBeGreaterThan(400);
  });

  test(
    'bash itself runs nothing but the allowed program in a line that the policy allows',
    { tags: 'slow' },
    async () => {
      const { command, cwd } = await startPolicy({ allow: ['good *'] });
      const piece = fc.constantFrom(
        ...`good bad bad ; & | ' " \\ # $ \` ( ) { } $( \${x:- \${x# $' <<E <<'E' <<-E E <( [ ] ! * ,`.split(' '),
        ' ',
        ' ',
        '\n',
        '\t',
        '\\\n',
        '\nE\n',
      );
      // With an empty PATH, every other word reaches the handler, which only reports it.
      const prelude =
        'exec 3>&1 >/dev/null; PATH=/none; good() { :; }; bad() { echo bad >&3; }; command_not_found_handle() { echo "ran $1" >&3; }';
      const soups = fc
        .sample(fc.array(piece, { minLength: 2, maxLength: 9 }), 2500)
        .map((pieces) => `good ${pieces.join('')}`);
      const allowed: string[] = [];
      for (const soup of soups)
        if (soup.includes('bad') && (await command(soup)).outcome === 'allow') allowed.push(soup);
      expect(allowed.length).toBeGreaterThan(50);
      const ranOther = (soup: string) =>
        spawnSync('/bin/bash', ['-c', `${prelude}\n${soup}`], { cwd, env: {}, stdio: ['ignore', 'pipe', 'ignore'] })
          .stdout.length > 0;
      expect(ranOther('good; bad')).toBe(true);
      expect(allowed.filter(ranOther)).toEqual([]);
    },
  );
});

describe('storage', () => {
  async function withFile(text: string) {
    const started = await startPolicy();
    const { path } = new RuleStore(started.env, started.cwd);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
    return { ...started, path };
  }

  test('a file of version 1 is honoured', async () => {
    const { command, judge, policy, cwd } = await withFile(
      readFileSync('test/fixtures/permission-rules/v1/rules.json', 'utf8'),
    );
    const verdicts = await Promise.all([
      ...['git status', 'git push', 'touch a', 'npm test > report.txt'].map((line) => command(line)),
      judge({ type: 'fetch', url: 'https://docs.example.com/a' }),
      judge({ type: 'mcp', server: 'tracker', tool: 'list_issues', readOnly: false }),
    ]);
    expect(verdicts.map((verdict) => verdict.outcome)).toEqual(['allow', 'deny', 'ask', 'allow', 'allow', 'allow']);
    expect(await policy.listRules(cwd)).toHaveLength(7);
  });

  test.each([
    '{"version": 1, "ru',
    '{"version": 4, "workspace": "", "rules": []}',
    '{"version": 1, "workspace": "", "rules": [{"effect": "deny", "kind": "command", "text": "a; b"}]}',
  ])('with the file %s every command asks and says why', async (text) => {
    const { command, path } = await withFile(text);
    expect(await command('ls', { mode: 'bypass_permissions' })).toEqual({
      outcome: 'ask',
      warning: expect.stringMatching(/damaged|plain command/),
    });
    expect(readFileSync(path, 'utf8')).toBe(text);
  });

  test('a newer file is never overwritten', async () => {
    const { policy, cwd, path } = await withFile('{"version": 3}');
    await expect(policy.addRule(cwd, 'allow', 'ls')).rejects.toThrow(path);
    expect(readFileSync(path, 'utf8')).toBe('{"version": 3}');
  });

  test('rules belong to one workspace, and none is lost to another saved at the same time', async () => {
    const { policy, cwd, home } = await startPolicy();
    await Promise.all(['a', 'b', 'c', 'a'].map((text) => policy.addRule(cwd, 'allow', text)));
    expect((await policy.listRules(cwd)).map((rule) => rule.text).sort()).toEqual(['a', 'b', 'c']);
    expect(await policy.listRules(home)).toEqual([]);
  });

  test.each(['', '*', 'a | b', 'a > b', 'a $b', 'git * push'])('%j is no rule', async (text) => {
    const { policy, cwd } = await startPolicy();
    await expect(policy.addRule(cwd, 'allow', text)).rejects.toThrow(/one plain command/);
  });
});
