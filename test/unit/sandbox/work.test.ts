/** @module-tag slow */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { startAgent } from '../../support/agent-harness.ts';
import { commitAll, git } from '../../support/git.ts';
import { createOpenWorld, startAuto } from '../../support/sandbox-harness.ts';
import { runCommand } from '../../support/tool-calls.ts';
import { edit, run } from '../../support/undo-harness.ts';

const SERVER = `require('http').createServer((_, reply) => reply.end('served')).listen(8123, '127.0.0.1', () => console.log('up'))`;
const REQUEST = `node -e 'fetch("http://127.0.0.1:8123").then((reply) => reply.text()).then(console.log)'`;

/** Processes of this machine that have the mark in their command line. */
function marked(mark: string) {
  return readdirSync('/proc').filter((pid) => {
    try {
      return readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes(mark);
    } catch {
      return false;
    }
  });
}

describe.runIf(process.platform === 'linux')('ordinary work in auto', () => {
  test('npm builds, tests, packs and installs a local package', async () => {
    const scripts = { build: 'node build.js', test: 'node --test' };
    const auto = await startAuto({
      '.gitignore': 'dist\nnode_modules\n',
      'package.json': JSON.stringify({ name: 'app', version: '1.0.0', scripts }),
      'lib/package.json': JSON.stringify({ name: 'lib', version: '1.0.0' }),
      'build.js': `const fs = require('fs'); fs.mkdirSync('dist'); fs.writeFileSync('dist/app.js', 'exports.a = 1')`,
      'app.test.js': `require('node:test')('built', () => require('assert').equal(require('./dist/app.js').a, 1))`,
    });
    expect(await auto.unasked('npm run build && npm test')).toMatch(/pass 1[^]*exit code 0/i);
    await auto.unasked('npm pack ./lib && npm install --offline --no-audit ./lib-1.0.0.tgz');
    expect(existsSync(join(auto.cwd, 'node_modules/lib/package.json'))).toBe(true);
    expect(existsSync(join(auto.home, '.npm'))).toBe(false);
  });

  test('Python makes a venv and runs in it', async () => {
    const auto = await startAuto({ '.gitignore': '.venv\n' });
    await auto.unasked('python3 -m venv .venv');
    const told = await auto.unasked(
      '. .venv/bin/activate && python -m pip --version && python -c "import multiprocessing as m; m.Lock()"',
    );
    expect(told).toMatch(/\.venv\/lib[^]*exit code 0/i);
    expect(auto.notices()).toEqual([]);
  });

  test("Git branches and commits, and the user's hook runs", async () => {
    const auto = await startAuto();
    auto.sh(`printf '#!/bin/sh\\necho hook ran' > .git/hooks/pre-commit; chmod +x .git/hooks/pre-commit`);
    const told = await auto.unasked('git switch -c topic && echo b > b.txt && git add -A && git commit -m Second');
    expect(told).toContain('hook ran');
    expect(git(auto.cwd, 'log', '-1', '--format=%s %D').trim()).toBe('Second HEAD -> topic');
    expect(git(auto.cwd, 'status', '--porcelain')).toBe('');
  });

  test('a linked worktree commits, and cannot touch the main one or the hooks that they share', async () => {
    const world = await createOpenWorld();
    const main = join(world.scratch, 'main');
    world.write({ 'a.txt': 'a\n' }, main);
    commitAll(main);
    git(main, 'worktree', 'add', '-b', 'topic', world.cwd);
    world.write({ 'try.sh': `touch ${main}/new ${main}/.git/hooks/new; echo x > .git` });
    const auto = await startAuto({}, { world });
    await auto.unasked('sh try.sh; git add -A && git commit -m Second');
    expect(git(main, 'log', '-1', '--format=%s', 'topic').trim()).toBe('Second');
    expect([join(main, 'new'), join(main, '.git/hooks/new')].filter(existsSync)).toEqual([]);
  });

  test('a later command requests a server, and can end it', async () => {
    const auto = await startAuto({
      'server.js': `${SERVER}; require('fs').writeFileSync('/tmp/pid', '' + process.pid)`,
    });
    await auto.unasked('node server.js', { background: true });
    await vi.waitFor(async () => expect(await auto.unasked(REQUEST)).toContain('served'));
    await auto.unasked('kill $(cat /tmp/pid)');
    expect(await auto.unasked(REQUEST)).toContain('ECONNREFUSED');
  });

  test('exit codes and signals are those of the command', async () => {
    const auto = await startAuto();
    expect(await auto.unasked('node -e "process.exit(7)"')).toMatch(/exit code 7/i);
    expect(await auto.unasked('yes | head -1')).toMatch(/^y\n[^]*exit code 0/i);
  });

  test('Stop gives a command time to clean up', async () => {
    const auto = await startAuto({
      'slow.sh': `trap 'sleep 0.2; touch cleaned; exit' TERM INT\ntouch started\nwhile :; do sleep 0.05; done`,
    });
    auto.zai.script(run('sh slow.sh'));
    auto.chats.active.submit('Go', false);
    await vi.waitUntil(() => existsSync(join(auto.cwd, 'started')));
    auto.chats.active.turns.stop();
    await vi.waitUntil(() => existsSync(join(auto.cwd, 'cleaned')));
  });

  test('nothing outlives its chat: no server, no daemon and no temporary file', async () => {
    const auto = await startAuto({ 'server.js': SERVER });
    const mark = `mark-${auto.scratch.slice(-6)}`;
    await auto.unasked(`node server.js ${mark}`, { background: true });
    await auto.unasked(`touch /tmp/${mark}; setsid node -e "setInterval(() => {}, 1000)" ${mark} >/dev/null 2>&1 &`);
    const temporary = () => readdirSync('/tmp').filter((name) => existsSync(join('/tmp', name, 'tmp', mark)));
    expect([marked(mark).length > 1, temporary().length]).toEqual([true, 1]);
    await auto.close();
    await vi.waitFor(() => expect([marked(mark), temporary()]).toEqual([[], []]));
  });

  test('edits and commands that undo covers ask nothing, and are taken back exactly', async () => {
    const auto = await startAuto({ 'b.txt': 'b\n', 'src/c.txt': 'c\n', 'src/d.txt': 'd\n' });
    const before = auto.tree(['.git']);
    await auto.step(edit('a.txt', 'a', 'A'));
    await auto.unasked('sed -i s/b/B/ b.txt && mv src/c.txt c.txt && rm -r src && echo new > a.txt');
    expect(await auto.changes()).toHaveLength(4);
    await auto.revertAll();
    expect(auto.tree(['.git'])).toEqual(before);
  });

  test('a project in /tmp works too, in the CLI with --local-tools', async () => {
    const agent = await startAgent({ settings: { defaultMode: 'auto' } });
    await runCommand(agent, `touch inside; sh -c 'touch ${agent.home}/outside'`);
    expect([existsSync(join(agent.cwd, 'inside')), existsSync(join(agent.home, 'outside'))]).toEqual([true, false]);
    expect(agent.permissions).toEqual([]);
  });
});
