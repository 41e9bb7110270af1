/** @module-tag slow */
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { rewind } from '../../../src/client/chat/rewind.ts';
import { undoApply } from '../../../src/client/chat/worktree-actions.ts';
import { Base } from '../../../src/workspace/worktrees/base.ts';
import { inProject, readRecord, storeOf, worktreesFolder } from '../../../src/workspace/worktrees/records.ts';
import { createWorld } from '../../support/agent-harness.ts';
import { commitAll, git } from '../../support/git.ts';
import { PuppetAgent } from '../../support/puppet-agent.ts';
import { run, startUndo, write } from '../../support/undo-harness.ts';
import { LINES, startRepository } from '../../support/worktree-harness.ts';

const COMMIT = 'git add -A; git -c user.name=T -c user.email=t@example.invalid commit -qm Work';
const branches = (cwd: string) =>
  git(cwd, 'branch', '--list', 'glm-*', '--format=%(refname:short)').split('\n').filter(Boolean);

describe('a new worktree', () => {
  test("gets what .worktreeinclude names and the project's ignored rules, and runs no hook", async () => {
    const files = { '.gitignore': '.env\nbuild/\nlocal/\nCLAUDE.local.md\n', '.worktreeinclude': '.env\nlocal/\n' };
    const { world, newChat, there, turn, zai, sh, has, unapplied } = await startRepository(files);
    world.write({ '.env': 'A=1', 'build/x': 'x', 'local/deep/y': 'y', 'CLAUDE.local.md': 'Say ahoy.' });
    sh(
      `printf '#!/bin/sh\\ntouch ${world.scratch}/hooked' > .git/hooks/post-checkout; chmod +x .git/hooks/post-checkout`,
    );
    await newChat();
    await turn();
    expect(there('find . -type f ! -name ".git*" | LC_ALL=C sort')).toBe(
      './.env\n./.worktreeinclude\n./CLAUDE.local.md\n./local/deep/y\n',
    );
    expect(JSON.stringify(zai.requests[0])).toMatch(/a Git worktree made for this chat.*Say ahoy/);
    expect([has('hooked', world.scratch), await unapplied()]).toEqual([false, 0]);
  });

  test('whose record is damaged is not left in silence', async () => {
    const { world, env, newChat, turn, close } = await startRepository();
    const { id } = (await newChat()).worktree.record;
    await turn();
    await close();
    writeFileSync(join(storeOf(env, id), 'record.json'), '{');
    const { notices } = await startRepository({}, { world });
    expect(notices()).toEqual([expect.stringMatching(/record\.json is damaged.*works in your checkout/)]);
  });

  test('needs a repository with a commit, and a failure leaves nothing behind', async () => {
    const { chats, cwd, env, sh } = await startUndo();
    await expect(chats.showInWorktree('glm')).rejects.toThrow('needs a Git repository');
    sh('git init -q');
    await expect(chats.showInWorktree('glm')).rejects.toThrow('Commit first');
    sh(`touch a; ${COMMIT}; seq 5001 | xargs touch`);
    await expect(chats.showInWorktree('glm')).rejects.toThrow('limit for a worktree is 5000');
    expect([readdirSync(worktreesFolder(env)), readdirSync(storeOf(env, '')), branches(cwd)]).toEqual([[], [], []]);
  });

  test('of a project inside a larger repository works in that folder, and names the folders that it lacks', async () => {
    const world = await createWorld();
    world.write({ 'web/a.txt': 'a', 'api/b.txt': 'b' });
    commitAll(world.cwd);
    const moreFolders = [join(world.cwd, 'api'), world.home];
    const { newChat, turn, apply, has, notices } = await startRepository(
      {},
      { world: { ...world, cwd: join(world.cwd, 'web') }, moreFolders },
    );
    const chat = await newChat();
    const { folder } = chat.state.worktree;
    expect(chat.folders()).toEqual({ cwd: join(folder, 'web'), additionalDirectories: [join(folder, 'api')] });
    expect(notices()).toEqual([`notice: The worktree does not have: ${world.home}`]);
    await turn(run('touch new.txt'));
    await apply();
    expect(has('new.txt')).toBe(true);
  });

  test('leaves a submodule empty that the user has not checked out, and Discard names what was put there', async () => {
    const { sh, newChat, notices, there, discard, unapplied } = await startRepository();
    sh(`git init -q lib; cd lib; touch x; ${COMMIT}; cd ..; (${COMMIT}) 2> /dev/null; rm -rf lib/.git lib/x`);
    await newChat();
    expect([notices(), await unapplied()]).toEqual([[], 0]);
    there('touch lib/work');
    expect((await discard(false)).uncovered).toEqual(['lib/']);
  });

  test('that is left before its first message goes again, but outlasts a reload', async () => {
    const first = await startRepository();
    const { cwd } = await first.newChat();
    await first.close();
    const { chats, world } = await startRepository({}, { world: first.world });
    expect(chats.active.cwd).toBe(cwd);
    await chats.show({ agentId: 'glm' });
    await vi.waitUntil(() => branches(world.cwd).length === 0 && readdirSync(storeOf(world.env, '')).length === 0);
    expect([existsSync(cwd), chats.active.cwd]).toEqual([false, world.cwd]);
  });

  test('is found again, with its draft, from version 2 of the stored panel state', async () => {
    const first = await startRepository();
    const { cwd, worktree } = await first.newChat();
    await first.close();
    const stored = readFileSync(join(import.meta.dirname, '../../fixtures/panel-state/v2/in-worktree.json'), 'utf8');
    first.write({ 'panel.json': stored.replace('shop-0a1b2c3d', worktree.record.id) }, first.home);
    const { chats, warnings } = await startRepository({}, { world: first.world });
    expect([chats.active.cwd, chats.active.outbox.draft.text, warnings]).toEqual([cwd, 'Try it here', []]);
  });

  test('keeps to itself a message that waits for a slow agent, and another new chat keeps its draft', async () => {
    const agent = new PuppetAgent();
    const started = Promise.withResolvers<void>();
    const launch = (app) => started.promise.then(() => agent.definition.launch(app));
    const { chats } = await startRepository(undefined, { others: [{ id: 'slow', name: 'Slow', launch }] });
    const opening = chats.showInWorktree('slow');
    await vi.waitUntil(() => chats.active.worktree);
    chats.active.submit('Only in the worktree', false);
    const showing = chats.show({ agentId: 'slow' });
    chats.active.outbox.type('Something else');
    started.resolve();
    await Promise.all([opening, showing, vi.waitUntil(() => agent.prompts[0])]);
    agent.end();
    expect(chats.active.state.queue).toEqual([]);
    expect(chats.options.drafts.recall(chats.active.address).draft.text).toBe('Something else');
  });
});

describe('a worktree chat', () => {
  test('that its agent has lost starts afresh in its worktree, and is still there after a second reload', async () => {
    const forgetful = (sessionId: string) => {
      const agent = new PuppetAgent();
      agent.session = { sessionId };
      return agent;
    };
    const agent = forgetful('one');
    const first = await startRepository(undefined, { builtIn: agent.definition });
    const chat = await first.newChat();
    chat.submit('Go', false);
    await vi.waitUntil(() => agent.prompts[0]);
    await first.close();
    for (const sessionId of ['two', 'three']) {
      const { chats, close } = await startRepository(
        {},
        { world: first.world, builtIn: forgetful(sessionId).definition },
      );
      expect(chats.active.cwd).toBe(chat.cwd);
      await close();
    }
  });

  test("is in the project's history after a reload, with its work and its way back from Apply", async () => {
    const first = await startRepository();
    const { cwd, sessionId } = await first.newChat();
    await first.turn(write('b.txt', 'b'));
    await first.apply();
    await first.chats.show({ agentId: 'glm' });
    await first.close();
    const { history, has, unapplied } = await startRepository({}, { world: first.world });
    for (const query of ['', 'Message'])
      expect((await history.list(query)).entries).toMatchObject([
        { sessionId, branch: expect.stringMatching(/^glm-/) },
      ]);
    const chat = await history.open(sessionId);
    await undoApply(chat);
    expect([chat.cwd, has('b.txt'), await unapplied()]).toEqual([cwd, false, 1]);
  });

  test('rewinds its worktree alone, which the next Apply brings over', async () => {
    const { newChat, turn, apply, has, unapplied, changes } = await startRepository();
    const chat = await newChat();
    const message = await turn(write('b.txt', 'b'));
    await apply();
    await rewind(chat, message, 'files');
    expect([has('b.txt'), has('b.txt', chat.cwd), await changes(), await unapplied()]).toEqual([true, false, [], 1]);
    await apply();
    expect(has('b.txt')).toBe(false);
  });

  test('forks into a worktree of its own, with the same work to apply', async () => {
    const { newChat, turn, history, chats, has, unapplied, sh, apply, read } = await startRepository();
    sh('echo mine > mine.txt');
    const parent = await newChat();
    await turn(run('sed -i s/one/1/ a.txt; echo more >> mine.txt'));
    await history.fork(parent.sessionId);
    await turn(write('fork.txt', 'f'));
    expect([has('fork.txt', chats.active.cwd), has('fork.txt', parent.cwd), await unapplied()]).toEqual([
      true,
      false,
      3,
    ]);
    expect([await apply(), read('mine.txt'), read('a.txt')]).toEqual([[], 'mine\nmore\n', LINES.replace('one', '1')]);
  });

  test("has the project's permission rules and consents, and saves its own there", async () => {
    const hooks = { UserPromptSubmit: [{ hooks: [{ type: 'command', command: 'true' }] }] };
    const files = { '.claude/settings.json': JSON.stringify({ hooks }) };
    const { newChat, chats, cwd, zai, approval, idle, turn, toolResults } = await startRepository(files, {
      settings: { defaultMode: 'default' },
    });
    const { link } = chats.active;
    await link.request('_glm/rules/add', { cwd, effect: 'deny', text: 'touch *' });
    const chat = await newChat();
    zai.script(run('touch x'), run('mkdir y'));
    chat.submit('Go', false);
    chat.approvals.decide((await approval()).id, 'allow', undefined);
    chat.approvals.decide((await approval()).id, 'always', undefined);
    await idle();
    expect(toolResults()[0]).toContain('Your rule "touch *" forbids');
    await chats.show({ agentId: 'glm' });
    await turn(run('mkdir y'));
    expect(existsSync(join(cwd, 'y'))).toBe(true);
  });

  test('in auto mode can edit and commit in its worktree, and cannot write the checkout', async () => {
    // Outside /tmp, which a sandbox hides anyway.
    const world = await createWorld(undefined, '/var/tmp');
    world.write({ 'a.txt': LINES });
    commitAll(world.cwd);
    const { newChat, turn, toolResults, read, unapplied, lines } = await startRepository(
      {},
      { world, settings: { defaultMode: 'auto' } },
    );
    const chat = await newChat();
    await turn(run(`echo x > b.txt; ${COMMIT}`), run(`node -e "fs.writeFileSync('${world.cwd}/a.txt', '')"`));
    expect(toolResults()[1]).toContain('EROFS');
    expect([read('a.txt'), git(chat.cwd, 'log', '--format=%s'), await unapplied()], lines().join()).toEqual([
      LINES,
      'Work\nStart\n',
      1,
    ]);
  });

  test("gets the worktree's copy of a file that the user attaches", async () => {
    const { newChat, there, cwd, idle, told } = await startRepository();
    const chat = await newChat();
    there('echo in the worktree > a.txt');
    chat.submit('Look', false, [{ kind: 'file', path: join(cwd, 'a.txt') }]);
    await idle();
    expect(told()).toContain('in the worktree');
    expect(told()).not.toContain(cwd);
  });
});

describe('the end of a worktree', () => {
  test('Discard says what would be lost, keeps commits, and the chat goes on in the checkout', async () => {
    const { newChat, turn, discard, has, cwd, changes, told, history, notices } = await startRepository({
      '.gitignore': 'out/\n',
    });
    const chat = await newChat();
    const message = await turn(run(`echo b > b.txt; ${COMMIT}; mkdir out; touch out/x`));
    const { folder, branch } = chat.state.worktree;
    expect(await discard(false)).toMatchObject({
      files: [{ path: join(folder, 'b.txt') }],
      ignored: ['out/'],
      commits: 1,
    });
    expect(has('b.txt', folder)).toBe(true);

    await discard(true);
    expect([existsSync(folder), branches(cwd), chat.state.worktree, await changes()]).toEqual([
      false,
      [branch],
      null,
      [],
    ]);
    expect(git(cwd, 'worktree', 'list')).not.toContain(folder);
    expect(notices()).toEqual([expect.stringContaining('now works in your checkout')]);
    expect((await history.list('')).entries).toMatchObject([{ sessionId: chat.sessionId, branch: undefined }]);
    await turn(write('c.txt', 'c'));
    expect([has('c.txt'), told()]).toEqual([true, expect.stringContaining("removed this chat's Git worktree")]);
    await rewind(chat, message, 'files');
    expect([has('c.txt'), existsSync(folder)]).toEqual([false, false]);
  });

  test('a Discard that cannot delete every file leaves no half of a worktree to apply, and names the rest', async () => {
    const { newChat, turn, there, discard, sh, cwd, env, told } = await startRepository();
    const chat = await newChat();
    await turn(write('b.txt', 'b'));
    // A path that is too long to name stops the deletion even for root.
    const deep = Array(12).fill('d'.repeat(250)).join('/');
    there(`mkdir -p one/${deep} two/${deep} && mv two one/${deep}`);
    const failure = await discard(true).catch((error) => error.message);
    const [rest] = readdirSync(worktreesFolder(env)).map((name) => join(worktreesFolder(env), name));
    sh(`rm -rf ${rest}`);
    expect(failure).toContain(`Delete ${rest} yourself`);
    expect([chat.state.worktree, chat.cwd, branches(cwd)]).toEqual([null, cwd, []]);
    await turn();
    expect(told()).toContain("removed this chat's Git worktree");
  });

  test('what a killed Discard left goes with the next', async () => {
    const { newChat, discard, world, env } = await startRepository();
    await newChat();
    world.write({ 'shop-0a1b2c3d.discarded/a.txt': 'a' }, worktreesFolder(env));
    await discard(true);
    expect(readdirSync(worktreesFolder(env))).toEqual([]);
  });

  test('deleting its chat keeps the work unless the user says otherwise, and a new chat can apply it', async () => {
    const { newChat, turn, history, chats, workspace, cwd, apply, has, env } = await startRepository();
    const chat = await newChat();
    await turn(write('b.txt', 'b'));
    await history.delete(chat.sessionId);
    const [kept] = workspace.worktrees.list(cwd);
    const heir = await chats.show({ agentId: 'glm', worktreeId: kept.id });
    await apply();
    await turn();
    expect([has('b.txt'), heir.cwd]).toEqual([true, kept.folder]);
    await history.delete(heir.sessionId, 'remove');
    expect([existsSync(kept.folder), branches(cwd), readdirSync(storeOf(env, ''))]).toEqual([false, [], []]);
  });

  test('a folder that has gone stops the chat, which moves to the checkout only when it is discarded', async () => {
    const { newChat, turn, say, zai, lines, discard, cwd } = await startRepository();
    const chat = await newChat();
    await turn();
    rmSync(chat.cwd, { recursive: true });
    await say('More');
    expect([zai.requests.length, lines().at(-1)]).toEqual([1, expect.stringContaining('is gone')]);
    await chat.reopen();
    expect(chat.state.failure.text).toContain('Discard it');
    await discard(true);
    expect([chat.state.phase, chat.cwd, zai.requests.length, branches(cwd)]).toEqual(['ready', cwd, 1, []]);
  });
});

test('a record and both versions of its base are read, and a newer record is refused', async () => {
  const { env } = await createWorld();
  const id = 'shop-0a1b2c3d';
  mkdirSync(storeOf(env, ''), { recursive: true });
  cpSync(join(import.meta.dirname, '../../fixtures/worktree/v1'), storeOf(env, id), { recursive: true });
  const record = readRecord(env, id);
  expect(inProject(env, join(record.folder, 'web/a.js'))).toBe('/home/ada/shop/web/a.js');
  expect(inProject(env, `/elsewhere/${id}/web`)).toBe(`/elsewhere/${id}/web`);
  expect(new Base(env, record).readLayers()).toMatchObject([
    { states: [['web/old.js', null]] },
    { applyId: 'apply-1' },
  ]);
  const appliedAfter = (operation) => new Base(env, record).layersAfter(operation).map(({ applyId }) => applyId);
  expect(appliedAfter('apply-1')).toEqual([undefined]);
  cpSync(join(import.meta.dirname, '../../fixtures/worktree/v2'), storeOf(env, id), { recursive: true });
  expect(['apply-1', 'undo-1'].map(appliedAfter)).toEqual([[undefined, 'apply-1'], [undefined]]);
  writeFileSync(join(storeOf(env, id), 'record.json'), JSON.stringify({ ...record, version: 2 }));
  expect(() => readRecord(env, id)).toThrow('newer version');
});
