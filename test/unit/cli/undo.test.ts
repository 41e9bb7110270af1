/** @module-tag slow */
import { expect, test, vi } from 'vitest';
import { commitAll, readGit } from '../../support/git.ts';
import { BYPASS, startOnDisks } from '../../support/headless-harness.ts';
import { readTree } from '../../support/tree.ts';
import { run } from '../../support/undo-harness.ts';

const COMMIT =
  "git checkout -qb fix; echo 2 >> a; git -c user.name=T -c user.email=t@example.invalid commit -qam 'Add two'";

async function startProject() {
  const project = await startOnDisks();
  project.write({ a: '1\n', '.gitignore': 'data/\n' });
  commitAll(project.cwd);
  return { ...project, state: () => [readTree(project.cwd), readGit(project.cwd)] };
}

test('--history lists the runs, --runs takes several back across chats, and --redo brings them again', async () => {
  const { play, cli, state } = await startProject();
  const states = [state()];
  const first = await play(COMMIT);
  states.push(state());
  await play('sed -i s/2/two/ a; echo b > b');
  states.push(state());
  await play('rm b', ['--resume', first.session_id]);
  states.push(state());
  expect([first.git.toSorted(), first.stderr]).toEqual([
    ['HEAD', 'fix', 'index'],
    expect.stringContaining('Changed in Git'),
  ]);

  expect((await cli('--history')).stdout).toMatch(
    /^1 .* Run rm b\n {3}\$ rm b\n {5}D b\n\n2 [^]*\n3 [^]* {5}M a\n {5}Git: /,
  );
  expect(JSON.parse((await cli('--history', '--runs', '1', '--output-format', 'json')).stdout)).toMatchObject({
    older: 2,
    runs: [
      {
        number: 1,
        session_id: first.session_id,
        operations: [{ title: 'rm b', files: [{ path: 'b', kind: 'deleted' }] }],
      },
    ],
  });
  for (const [line, index] of [
    ['--undo', 2],
    ['--undo', 2],
    ['--undo --runs 3', 0],
    ['--undo', 0],
    ['--redo', 2],
    ['--redo', 3],
    ['--undo --runs 2', 1],
  ]) {
    const { code, stderr } = await cli(...line.split(' '), '--yes');
    expect([code, state()], `${line}: ${stderr}`).toEqual([0, states[index]]);
  }
  expect(await cli('--undo', '--runs', '4')).toMatchObject({ code: 1, stderr: expect.stringContaining('has 3') });
});

test('--files-only leaves Git, --overwrite takes a conflict, and --redo brings the overwritten text back', async () => {
  const { play, cli, write, read, cwd } = await startProject();
  expect(await cli('--redo', '--yes')).toMatchObject({ code: 1, stderr: expect.stringContaining('nothing to redo') });
  await play(COMMIT);
  write({ a: '1\nmine\n' });
  const kept = await cli('--undo', '--yes', '--files-only');
  expect([kept.code, read('a'), kept.stderr]).toEqual([1, '1\nmine\n', expect.stringContaining('add --overwrite')]);
  expect(kept.stderr).not.toContain('taken back');
  expect((await cli('--undo', '--yes', '--files-only', '--overwrite')).code).toBe(0);
  expect([read('a'), readGit(cwd).head]).toEqual(['1\n', 'ref: refs/heads/fix']);
  await cli('--redo', '--yes');
  expect(read('a')).toBe('1\nmine\n');
});

test('what cannot come back is in the summary and the JSON, and --undo exits with 1', async () => {
  const { play, cli, sh } = await startProject();
  await sh('mkdir data; truncate -s 3M data/big data/untouched');
  const { files, beyond_undo: beyond, stderr } = await play('rm data/big', [], { ACP_GLM_UNDO_DATA_MB: '1' });
  expect([files, beyond]).toEqual([[], [{ path: 'data/big', why: 'budget' }]]);
  expect(stderr).toMatch(/cannot come back:\n.*data\/big/);
  expect(stderr).not.toMatch(/No files changed|untouched/);
  const undone = await cli('--undo', '--yes');
  expect([undone.code, undone.stderr]).toEqual([1, expect.stringContaining('data/big')]);
  expect(undone.stderr).not.toContain('taken back');
  expect((await play('true', [], { ACP_GLM_UNDO_DATA_MB: 'much' })).error).toContain('whole number');
});

test('what a run did before kill -9 comes back with --overwrite', async () => {
  const { zai, startCli, cli, has, state } = await startProject();
  const before = state();
  zai.script(run('git branch made; rm a; sleep 20'));
  const { child, ended } = startCli(['-p', 'Go', ...BYPASS]);
  await vi.waitUntil(() => !has('a'));
  child.kill('SIGKILL');
  await ended;
  expect(await cli('--undo', '--yes')).toMatchObject({ code: 1, stderr: expect.stringContaining('--overwrite') });
  expect([(await cli('--undo', '--yes', '--overwrite')).code, state()]).toEqual([0, before]);
});
