import dns from 'node:dns';
import { symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { withoutFiles } from '../../../src/editor/actions/fit-diff.ts';
import { choose, createWorld, startAgent } from '../../support/agent-harness.ts';
import { builtDist } from '../../support/built.ts';
import { commitAll, git } from '../../support/git.ts';
import { BYPASS, startOnDisks } from '../../support/headless-harness.ts';
import { createOpenWorld, startAuto } from '../../support/sandbox-harness.ts';
import { callTool, editFile, runCommand, warningOf } from '../../support/tool-calls.ts';
import { run } from '../../support/undo-harness.ts';

const SECRET = 'the herons nest at the weir';
const settings = (deny: string[], more = {}) => JSON.stringify({ permissions: { deny, ...more } });
const PROJECT = {
  '.claude/settings.json': settings(['Read(./private/**)', 'Edit(./migrations/**)', 'Bash(sh reset-db.sh:*)']),
  'private/notes.txt': `${SECRET}\n`,
  'migrations/001.sql': 'create table birds;\n',
  'reset-db.sh': 'touch was-reset\n',
  'src/app.js': 'herons();\n',
};
const BY_READ = 'The rule "Read(./private/**)" in .claude/settings.json forbids';
const BY_EDIT = 'The rule "Edit(./migrations/**)" in .claude/settings.json forbids';

/** In the mode that asks nothing, so that only a rule can be in the way. */
async function start(files = {}, options = {}) {
  const agent = await startAgent({
    files: { ...PROJECT, ...files },
    settings: { defaultMode: 'bypass_permissions' },
    ...options,
  });
  return Object.assign(agent, { sent: () => JSON.stringify(agent.zai.requests) });
}

describe('each way to a denied file is closed', () => {
  test('the file tools, by any spelling or link', async () => {
    const agent = await start();
    symlinkSync('private', join(agent.cwd, 'shortcut'));
    for (const path of [
      'private/notes.txt',
      'src/../private/notes.txt',
      'shortcut/notes.txt',
      join(agent.cwd, 'private/notes.txt'),
    ])
      expect(await callTool(agent, 'read_file', { path })).toContain(`${BY_READ} private/notes.txt.`);
    // An edit that misses would quote the nearest line.
    expect(await editFile(agent, 'private/notes.txt', 'the herons nest at the wier', 'x')).toContain(BY_READ);
    expect(await callTool(agent, 'write_file', { path: 'private/new.txt', content: 'x' })).toContain(BY_READ);
    expect(await callTool(agent, 'read_file', { path: 'migrations/001.sql' })).toContain('create table');
    expect(await editFile(agent, 'migrations/001.sql', 'birds', 'fish')).toContain(BY_EDIT);
    expect(await callTool(agent, 'write_file', { path: 'migrations/002.sql', content: 'x' })).toContain(BY_EDIT);
    expect(agent.read('migrations/001.sql')).toBe(PROJECT['migrations/001.sql']);
    expect(agent.sent()).not.toContain(SECRET);
  });

  test('searches, listings and the first look, which name the rule and not the file', async () => {
    const agent = await start();
    commitAll(agent.cwd);
    agent.write({ 'private/notes.txt': `${SECRET}!\n` });
    const leftOut = '[Left out by the user\'s rules: "Read(./private/**)" in .claude/settings.json]';
    expect(await callTool(agent, 'search_files', { pattern: 'herons' })).toBe(`src/app.js\n1|herons();\n${leftOut}`);
    expect(await callTool(agent, 'list_files', { glob: 'private/*' })).toContain(`No files.\n${leftOut}`);
    expect(agent.sent()).not.toContain('notes.txt');
    expect(await callTool(agent, 'search_files', { pattern: 'herons', path: 'private' })).toContain(BY_READ);
    expect(await callTool(agent, 'list_files', { path: 'private' })).toContain(BY_READ);
    expect(agent.sent()).not.toContain(SECRET);
  });

  test('an attachment, a selection, and an import in a rule', async () => {
    const agent = await start({ 'AGENTS.md': 'See @private/notes.txt' });
    const uri = pathToFileURL(join(agent.cwd, 'private/notes.txt')).href;
    const attached = [uri, `${uri}#L1-L1`].map((each) => ({ type: 'resource', resource: { uri: each, text: SECRET } }));
    await agent.prompt([{ type: 'text', text: 'Look' }, ...attached]);
    await agent.prompt([{ type: 'text', text: '/summarize this' }, ...attached]);
    expect(agent.sent()).not.toContain(SECRET);
    expect(agent.notices()).toContain(`An attachment was left out. ${BY_READ} private/notes.txt.`);
    expect(agent.notices()).toContainEqual(expect.stringContaining(`notes.txt was skipped: ${BY_READ}`));
  });

  test("the editor's diff of uncommitted changes", async () => {
    const { cwd, write } = await createWorld();
    write({ '私有/笔记 1.txt': 'a\n', 'open.txt': 'a\n' });
    commitAll(cwd);
    write({ '私有/笔记 1.txt': `${SECRET}\n`, 'open.txt': 'shown\n' });
    for (const options of [[], ['--no-prefix']]) {
      const diff = withoutFiles(git(cwd, 'diff', ...options), (name) => name === '私有/笔记 1.txt');
      expect([diff.includes(SECRET), diff.includes('+shown')]).toEqual([false, true]);
    }
  });

  test('commands that read it, with no sandbox', async () => {
    const agent = await start();
    commitAll(agent.cwd);
    agent.write({ 'private/notes.txt': `${SECRET}!\n`, 'src/app.js': 'egrets();\n' });
    const lines = `cat private/notes.txt; cat priv*/no*; cd private && head notes.txt; wc < private/notes.txt; ls private
      bash -c "tail private/notes.txt"; grep -r herons .; cp private/notes.txt out.txt; node private/notes.txt
      git show HEAD:private/notes.txt; git diff; git show; git log -p --oneline; git grep -n weir; git -C src diff HEAD`;
    for (const line of lines.split(/;|\n/)) expect(await runCommand(agent, line.trim()), line).toContain(BY_READ);
    expect(agent.sent()).not.toContain(SECRET);
    for (const line of ['git diff -- src', 'grep -r egrets src', 'git grep egrets'])
      expect(await runCommand(agent, line), line).toContain('egrets');
    for (const line of ['git diff --stat', 'git log --oneline', 'git show HEAD:src/app.js', 'cat migrations/001.sql'])
      expect(await runCommand(agent, line), line).toContain('Exit code 0');
  });

  test('commands that plainly write it, and a notice after one that does so unseen', async () => {
    const agent = await start();
    const lines = [
      'echo x >> migrations/001.sql',
      'sed -i s/birds/x/ migrations/001.sql',
      'cp src/app.js migrations/',
      'mv migrations old',
    ];
    for (const line of lines) expect(await runCommand(agent, line), line).toContain(BY_EDIT);
    expect(await runCommand(agent, 'cp migrations/001.sql copy.sql')).toContain('Exit code 0');
    expect([agent.read('migrations/001.sql'), agent.notices()]).toEqual([PROJECT['migrations/001.sql'], []]);
    agent.write({ 'make.sh': 'echo x > migrations/002.sql' });
    await runCommand(agent, 'sh make.sh');
    expect(agent.notices()).toEqual([
      expect.stringContaining(`${BY_EDIT} migrations/002.sql. A command changed it anyway.`),
    ]);
  });

  test('a word that only looks like the path, and a move beside it, are left alone', async () => {
    const agent = await start({
      '.cursorignore': 'logs\ndocs/\nsrc/*.pem\n',
      'docs/a.md': '',
      'src/a.pem': '',
      'b.js': '',
    });
    for (const line of ['node -e 0 logs docs', 'mv b.js src/', 'mkdir -p src'])
      expect(await runCommand(agent, line), line).toContain('Exit code 0');
    expect(await runCommand(agent, 'tar cf all.tar docs')).toContain('The rule "docs/"');
  });

  test.runIf(process.platform === 'linux')('any program in the sandbox, where Git still commits the rest', async () => {
    const world = await createOpenWorld();
    world.write({
      ...PROJECT,
      '.cursorignore': 'node_modules/\n*.png\n*.key\ndist/\n.env*\n',
      '.gitignore': 'node_modules\n*.key\ndist\n',
      'node_modules/bird/index.js': 'console.log("a bird")',
      '.env.example': 'KEY=\n',
      'logo.png': 'a logo',
      'dist/old.js': '',
      'src/signing.key': SECRET,
      'peek.sh': 'cat private/notes.txt src/signing.key "$HOME/diary/today"',
      'change.sh': 'echo x > migrations/001.sql',
      'build.sh': 'node node_modules/bird && cat logo.png > dist/logo.png',
    });
    world.write({ '.claude/settings.json': settings(['Read(~/diary/**)']), 'diary/today': SECRET }, world.home);
    // Git reads a file that is as new as its index, whatever its size and time say.
    for (const name of ['.env.example', 'private/notes.txt']) utimesSync(join(world.cwd, name), 1e9, 1e9 + 0.5);
    commitAll(world.cwd);
    const chat = await startAuto({}, { world });
    const peeked = await chat.unasked('sh peek.sh');
    expect([peeked.match(/Permission denied/g).length, peeked]).toEqual([3, expect.stringContaining('The rule "')]);
    world.write({ 'list.sh': 'ls private' });
    expect(await chat.unasked('sh list.sh; rm list.sh')).not.toContain('notes');
    expect(await chat.unasked('sh change.sh')).toContain(BY_EDIT);
    expect((await chat.step(run('sh change.sh', { unlock: ['migrations'] }))).told).toContain(`Not run. ${BY_EDIT}`);
    expect(await chat.unasked('grep -r herons .')).toContain('src/app.js');
    expect(await chat.unasked('sh build.sh')).toMatch(/a bird[^]*Exit code 0/);
    expect(await chat.unasked('echo more >> src/app.js && git stash -q && git stash pop -q')).toContain('Exit code 0');
    const committed = await chat.unasked('git add -A && git commit -qm More');
    expect([committed.includes('Exit code 0'), committed.includes('refused')]).toEqual([true, false]);
    expect(git(world.cwd, 'show', '--name-status', '--format=').trim()).toBe('M\tsrc/app.js');
    expect(JSON.stringify(world.zai.requests)).not.toContain(SECRET);
    expect([world.read('private/notes.txt'), world.read('migrations/001.sql')]).toEqual([
      `${SECRET}\n`,
      PROJECT['migrations/001.sql'],
    ]);
  });

  test("a language server's answer", async () => {
    const methods = ['problems', 'symbols', 'locate', 'hover', 'rename'].map((name) => `_glm/language/${name}`);
    const world = await createWorld();
    const symbols = ['private/notes.txt', 'src/app.js'].map((name) => ({
      path: join(world.cwd, name),
      line: 1,
      column: 1,
      kind: 'Function',
      name: name.includes('private') ? SECRET : 'herons',
    }));
    const agent = await start(
      {},
      {
        world,
        capabilities: { _meta: { glm: { methods } } },
        handlers: { '_glm/language/symbols': () => ({ symbols }) },
      },
    );
    expect(await callTool(agent, 'language', { action: 'symbols', symbol: 'herons' })).toBe(
      'src/app.js:1:1 Function herons',
    );
  });

  test("a worktree, for a rule that only the user's checkout has", async () => {
    const world = await createOpenWorld();
    world.write({ 'private/notes.txt': SECRET, '.gitignore': 'settings.local.json\n' });
    commitAll(world.cwd);
    world.write({ '.claude/settings.local.json': settings(['Read(/private/**)']) });
    const client = await startAuto({}, { world });
    await client.chats.showInWorktree('glm');
    expect(client.chats.active.cwd).not.toBe(world.cwd);
    expect((await client.step({ calls: [{ name: 'read_file', args: { path: 'private/notes.txt' } }] })).told).toContain(
      'forbids',
    );
  });
});

describe('where rules come from', () => {
  test.each([
    ['.cursorignore', '\uFEFF# Mine\r\nvault/*\r\n!vault/open.txt\r\n'],
    ['.clineignore', '!include list.txt'],
    ['.rooignore', Buffer.from('\uFEFF密码.txt', 'utf16le')],
    ['../home/.claude/settings.json', settings(['Read(密码.txt)'])],
    [
      '.claude/settings.local.json',
      `${settings(['Read(/vault/密码.txt)'], { allow: ['Read'] }).slice(0, -1)} "broken"`,
    ],
  ])('%s holds, trusted or not', async (file, text) => {
    const world = await createWorld();
    const files = { [file]: text, 'list.txt': '密码.txt', 'vault/密码.txt': SECRET, 'vault/open.txt': 'open' };
    const agent = await startAgent({ world, files, settings: { trusted: false } });
    expect(await callTool(agent, 'read_file', { path: 'vault/密码.txt' })).toMatch(
      new RegExp(`The rule .*${file.split('/').at(-1)} forbids`),
    );
    expect(await callTool(agent, 'read_file', { path: 'vault/open.txt' })).toContain('open');
    expect(agent.notices().some((each) => each.includes('not valid JSON'))).toBe(file.includes('local'));
  });

  test('an ask list asks in any mode, an allow list gives nothing, and a rule that makes no sense is told', async () => {
    const lists = { ask: ['Read(src/**)', 'Bash(touch *)'], allow: ['Bash(mkdir:*)'] };
    const agent = await start({ '.claude/settings.json': settings(['WebFetch(https://a)', 'Bash(x'], lists) });
    agent.onPermission = choose('allow_once');
    expect(await callTool(agent, 'search_files', { pattern: 'herons', path: 'src' })).toContain('herons();');
    await runCommand(agent, 'ls && touch a');
    await agent.setMode('default');
    await runCommand(agent, 'mkdir b');
    expect(agent.permissions.map(warningOf)).toEqual([
      'The rule "Read(src/**)" in .claude/settings.json asks about src.',
      'The rule "Bash(touch *)" in .claude/settings.json asks about this command.',
      undefined,
    ]);
    expect(agent.notices().filter((each) => each.includes('cannot be understood'))).toHaveLength(2);
  });

  test.each([
    [
      'Bash(sh reset-db.sh:*)',
      ['sh reset-db.sh', 'ls && A=1 /bin/sh ./reset-db.sh --all', 'echo $(sh reset-db.sh)'],
      ['cat reset-db.sh'],
    ],
    ['Bash(git * main)', ['git log main'], ['git log other']],
    ['Bash(ls -la)', ['ls -la', 'true; ls -la'], ['ls -la src']],
    ['Bash(echo * | sh)', ['echo true | sh'], ['echo true']],
    ['Bash', ['true'], []],
  ])('%s', async (rule, refused, allowed) => {
    const agent = await start({ '.claude/settings.json': settings([rule]) });
    for (const line of refused) expect(await runCommand(agent, line), line).toContain(`Not run. The rule "${rule}" in`);
    for (const line of allowed) expect(await runCommand(agent, line), line).toContain('Exit code');
  });

  test.each([
    ['Edit', 'write_file', { path: 'a.txt', content: '' }],
    ['WebFetch', 'web_reader', { url: 'https://docs.example.com/' }],
    ['WebFetch(domain:*.example.com)', 'web_reader', { url: 'https://docs.example.com/' }],
    ['Skill(review)', 'use_skill', { name: 'review', task: 'x' }],
    ['Agent(Explore)', 'task', { agent: 'explore', prompt: 'Look' }],
  ])('%s refuses %s', async (rule, tool, args) => {
    const lookup = vi.spyOn(dns.promises, 'lookup').mockRejectedValue(new Error('Tests look no name up.'));
    const agent = await start({ '.claude/settings.json': settings([rule]) });
    expect(await callTool(agent, tool, args)).toContain(`Not run. The rule "${rule}" in`);
    onTestFinished(() => lookup.mockRestore());
    expect(lookup).not.toHaveBeenCalled();
  });

  test.runIf(process.platform === 'linux')(
    "an administrator's settings hold, and can turn bypass mode off",
    async () => {
      const world = await startOnDisks();
      const managed = join(world.scratch, 'managed');
      const noBypass = settings([], { disableBypassPermissionsMode: 'disable' });
      world.write(
        { 'managed-settings.json': settings(['Read(vault/**)']), 'managed-settings.d/10-modes.json': noBypass },
        managed,
      );
      world.write({ 'deep/vault/a.txt': SECRET });
      const calls = [
        { name: 'read_file', args: { path: 'deep/vault/a.txt' } },
        { name: 'run_command', args: { command: 'touch a' } },
      ];
      world.zai.script({ calls }, { text: 'Done.' });
      // The machine's own /etc stays as it is.
      const withManaged = `bwrap --dev-bind / / --tmpfs /etc --ro-bind ${managed} /etc/claude-code`;
      await world.sh(`${withManaged} ${process.execPath} ${builtDist()}/cli.js -p Go ${BYPASS.join(' ')}`);
      expect([...world.toolResults(), world.has('a')]).toEqual([
        expect.stringContaining('The rule "Read(vault/**)" in /etc/claude-code/managed-settings.json forbids'),
        expect.stringContaining('10-modes.json turns bypass mode off'),
        false,
      ]);
    },
  );

  test('our own rules for paths are added, listed beside the others, and removed', async () => {
    const agent = await start({ 'a.pem': 'x' });
    const rules = (action: string, params = {}) => agent.request(`_glm/rules/${action}`, { cwd: agent.cwd, ...params });
    await rules('add', { effect: 'deny', kind: 'read', text: '*.pem' });
    await rules('add', { effect: 'deny', kind: 'write', text: 'src/' });
    await expect(rules('add', { effect: 'allow', kind: 'read', text: '~/' })).rejects.toThrow();
    expect(await callTool(agent, 'read_file', { path: 'a.pem' })).toContain(
      'The rule "*.pem" in your permission rules',
    );
    expect(await callTool(agent, 'write_file', { path: 'src/b.js', content: '' })).toContain('The rule "src/"');
    const listed = (await rules('list')).rules;
    expect(listed.map(({ text, file }) => [text, file !== undefined])).toEqual([
      ['reading *.pem', false],
      ['writing src/', false],
      ['Bash(sh reset-db.sh:*)', true],
      ['Read(./private/**)', true],
      ['Edit(./migrations/**)', true],
    ]);
    await rules('remove', { id: listed[0].id });
    expect(await callTool(agent, 'read_file', { path: 'a.pem' })).toBe('1|x');
  });
});
