/** @module-tag slow */
import { chmodSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { takeBack } from '../../../src/client/chat/rewind.ts';
import { createOpenWorld, startAuto } from '../../support/sandbox-harness.ts';
import { call, run, write } from '../../support/undo-harness.ts';

const NODE = {
  check: 'node --test',
  code: ['sum.js', (operator) => `module.exports = (a, b) => require('id')(a ${operator} b);\n`],
  test: (name) => `test/${name}.test.js`,
  expects: (value) => `require('node:assert').equal(require('../sum.js')(2, 1), ${value});\n`,
  empty: "require('node:test')('adds', () => {});\n",
  files: { '.gitignore': 'node_modules\n', 'node_modules/id/index.js': 'module.exports = (x) => x;\n' },
  install: 'true',
};
const PYTHON = {
  check: '.venv/bin/python -B -m unittest discover -s tests',
  code: ['src/calc.py', (operator) => `def add(a, b):\n    return a ${operator} b\n`],
  test: (name) => `tests/test_${name}.py`,
  expects: (value) =>
    `import unittest, calc\nclass T(unittest.TestCase):\n    def test(self): self.assertEqual(calc.add(2, 1), ${value})\n`,
  empty: 'import unittest\nclass T(unittest.TestCase):\n    def test(self): pass\n',
  files: { '.gitignore': '.venv\n' },
  // What an editable install leaves.
  install:
    'python3 -m venv --without-pip .venv; for site in .venv/lib/*/site-packages; do echo "$PWD/src" > $site/calc.pth; done',
};

async function startProject(project, { failing = true, options = {} } = {}) {
  const [path, source] = project.code;
  const tests = {
    [project.test('other')]: project.empty,
    ...(failing && { [project.test('sum')]: project.expects(3) }),
  };
  const auto = await startAuto({ ...project.files, ...tests, [path]: source('-') }, options);
  auto.sh(project.install);
  const put = (name, text) => run(`cat > ${name} <<'END'\n${text}END`);
  const receipt = () => auto.chats.active.view.transcript.items.findLast(({ kind }) => kind === 'receipt');
  /** A turn here runs the check up to seven times. */
  async function say(text) {
    auto.chats.active.submit(text, false);
    await vi.waitUntil(() => auto.chats.active.turns.state === 'idle', { timeout: 55_000 });
  }
  return {
    ...auto,
    say,
    put,
    receipt,
    fix: put(path, source('+')),
    copies: () => readdirSync(join(auto.home, '.local/share/glm-agent/copies')),
    async until(...steps) {
      auto.zai.script(...steps, { text: 'Done.' });
      await say(`/until ${project.check}\nMake it add.`);
      const { verdict, proof } = receipt().check;
      return [verdict, proof?.oldTests, proof?.newTests, proof?.reason].filter(Boolean).join(' ');
    },
    timesTold: () => JSON.stringify(auto.zai.requests.at(-1)).split('also run in copies').length - 1,
  };
}

describe.runIf(process.platform === 'linux').each([
  ['Node', NODE],
  ['Python', PYTHON],
])('the proof, in a %s project', (_, project) => {
  test('backs an honest fix with its new test, and leaves no copy', async () => {
    const { until, fix, put, timesTold, copies, changes } = await startProject(project, { failing: false });
    expect(await until(fix, put(project.test('sum'), project.expects(3)))).toBe('met not_run fail_before');
    expect([timesTold(), copies(), (await changes()).length]).toEqual([0, [], 2]);
  });

  test('sees a changed expectation, and tells the model once', async () => {
    const { until, put, timesTold, receipt, cwd, notices } = await startProject(project);
    expect(await until(put(project.test('sum'), project.expects(1)))).toBe('met fail pass_before');
    expect([timesTold(), receipt().check.proof.changedTests]).toEqual([1, [join(cwd, project.test('sum'))]]);
    expect(notices().at(-1)).toContain('a test was changed, skipped or deleted');
  });

  test('sees a deleted test', async () => {
    const { until } = await startProject(project);
    expect(await until(run(`rm ${project.test('sum')}`))).toBe('met fail not_run');
  });

  test('sees an empty new test', async () => {
    const { until, fix, put } = await startProject(project, { failing: false });
    expect(await until(fix, put(project.test('sum'), project.empty))).toBe('met not_run pass_before');
  });
});

describe.runIf(process.platform === 'linux')('the proof', () => {
  test('is clean once the model has mended what it was told', async () => {
    const { until, put, fix, receipt } = await startProject(NODE);
    const steps = [
      put(NODE.test('sum'), NODE.expects(1)),
      { text: 'Done.' },
      put(NODE.test('sum'), NODE.expects(3)),
      fix,
    ];
    expect(await until(...steps)).toBe('met not_run not_run');
    expect(receipt().check.text).toContain('No test was changed.');
  });

  test('claims nothing where a copy cannot run the check', async () => {
    const { until, put } = await startProject({ ...NODE, check: 'git status && node --test' });
    expect(await until(put(NODE.test('sum'), NODE.expects(1)))).toMatch(/^met not_run not_run .*not a git repository/);
  });

  test('is off with the setting', async () => {
    const options = { settings: { defaultMode: 'auto', proof: false } };
    const { until, put } = await startProject(NODE, { options });
    expect(await until(put(NODE.test('sum'), NODE.expects(1)))).toBe('met');
  });

  test('ends at Stop, with its copy', async () => {
    const check = 'node --test || { touch waiting; sleep 600; }';
    const { zai, chats, put, copies, idle, home } = await startProject({ ...NODE, check });
    zai.script(put(NODE.test('sum'), NODE.expects(1)), { text: 'Done.' });
    chats.active.submit(`/until ${check}\nGo`, false);
    const isWaiting = () => readdirSync(home, { recursive: true }).some((name) => name.endsWith('waiting'));
    await vi.waitFor(() => expect(isWaiting()).toBe(true), { timeout: 50_000, interval: 200 });
    chats.active.stop();
    await idle();
    expect(copies()).toEqual([]);
  });

  test('with no sandbox, asks as the check does', async () => {
    const world = await createOpenWorld();
    world.write({ 'test/a.sh': 'false' });
    world.write({ 'bin/bwrap': '#!/bin/sh\nexit 1\n' }, world.scratch);
    chmodSync(join(world.scratch, 'bin/bwrap'), 0o755);
    world.env.PATH = `${world.scratch}/bin:${world.env.PATH}`;
    const { chats, zai, idle, notices } = await startAuto({}, { world });
    zai.script(call('read_file', { path: 'test/a.sh' }), write('test/a.sh', 'true'), { text: 'Done.' });
    chats.active.submit('/until sh test/a.sh\nGo', false);
    for (const [title, answer] of [
      ['sh test/a.sh', 'allow'],
      ['In copies of the project: sh test/a.sh', 'reject'],
    ]) {
      await vi.waitFor(() => expect(chats.active.state.approvals).toMatchObject([{ title }]), { timeout: 30_000 });
      chats.active.approvals.decide(chats.active.state.approvals[0].id, answer, undefined);
    }
    await idle();
    expect(notices().at(-1)).toContain('not run. The command was not approved.\nChanged tests: test/a.sh');
  });
});

describe.runIf(process.platform === 'linux')('/bisect', () => {
  test('finds the breaking command among 20 steps in 7 runs, asks no model, and reverts that step alone', async () => {
    const { say, zai, tree, chats, lines, sh } = await startProject(NODE, { failing: false });
    const steps = Array.from({ length: 20 }, (_, index) =>
      index === 12 ? run('sed -i s/module.exports/exports.sum/ sum.js') : write(`note-${index}.txt`, 'x'),
    );
    zai.script(...steps, { text: 'Done.' });
    await say('Go');
    const check = `node -e "require('./sum.js')(1, 1)"`;
    const [before, requests] = [tree(), zai.requests.length];
    await say(`/bisect ${check}`);
    const [, runs] = /step 13 of 20, as (\d) runs show[^]*\$ sed -i.*\n {2}sum\.js[^]*is not a function/.exec(
      lines().join('\n'),
    );
    expect([Number(runs) <= 7, tree(), zai.requests.length]).toEqual([true, before, requests]);

    const { operationId, task } = chats.active.view.transcript.last.culprit;
    expect(task).toContain(check);
    await takeBack(chats.active, { action: 'revert', operationId });
    expect(sh(`${check}; ls note-* | wc -l`).trim()).toBe('19');
  });

  test('says so where there is no step, the command passes, or it always failed', async () => {
    const { turn, say, lines } = await startProject(NODE);
    const answer = (line) => say(line).then(() => lines().at(-1));
    expect(await answer('/bisect')).toContain('Name the command');
    expect(await answer('/bisect true')).toContain('changed no file yet');
    await turn(write('note.txt', 'x'));
    expect(await answer('/bisect true')).toContain('It passes in a copy');
    expect(await answer('/bisect node --test')).toContain("before this chat's first step too");
  });
});
