import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { choose, createWorld, startAgent } from '../../support/agent-harness.ts';
import { isRunning, pidsIn } from '../../support/is-running.ts';
import { callTool, editFile, runCommand, warningOf } from '../../support/tool-calls.ts';
import { startUndo, write } from '../../support/undo-harness.ts';

const OWN = '.config/glm-agent/settings.json';
const on = (event: string, command: string, { matcher = '', ...more } = {}) => ({
  [event]: [{ matcher, hooks: [{ type: 'command', command, ...more }] }],
});
const settings = (...hooks: object[]) => JSON.stringify({ hooks: Object.assign({}, ...hooks) });
const prints = (json: object) => `echo '${JSON.stringify(json)}'`;
const specific = (fields: object) => prints({ hookSpecificOutput: fields });
const RECORD = 'cat >> ~/seen';

/** An agent that asks nothing, with these hooks in the user's own settings. */
async function withHooks(hooks: object[], options = {}) {
  const agent = await startAgent({ settings: { defaultMode: 'bypass_permissions' }, ...options });
  agent.write({ [OWN]: settings(...hooks), seen: '' }, agent.home);
  return Object.assign(agent, {
    has: (name: string) => existsSync(join(agent.cwd, name)),
    seen: () => agent.read('../home/seen').split('\n').filter(Boolean).map(JSON.parse),
    told: () => JSON.stringify(agent.zai.requests),
  });
}

describe('around a call', () => {
  test("a hook sees Claude Code's names and fields, and not the key", async () => {
    const world = await createWorld();
    const agent = await withHooks(
      [on('PreToolUse', RECORD), on('PostToolUse', 'echo "$CLAUDE_PROJECT_DIR $KEY" > ~/env')],
      {
        world,
        env: { KEY: world.zai.apiKey },
        files: { 'a.txt': 'one' },
      },
    );
    await editFile(agent, 'a.txt', 'one', 'two');
    await runCommand(agent, 'ls', { timeout: 5 });
    await callTool(agent, 'list_files', { glob: '*.txt' });
    const common = { hook_event_name: 'PreToolUse', session_id: agent.sessionId, cwd: agent.cwd };
    const file_path = join(agent.cwd, 'a.txt');
    expect(agent.seen()).toMatchObject([
      { ...common, tool_name: 'Edit', tool_input: { file_path, old_string: 'one', new_string: 'two' } },
      {
        ...common,
        tool_name: 'Bash',
        tool_input: { command: 'ls', timeout: 5000 },
        permission_mode: 'bypassPermissions',
      },
      { ...common, tool_name: 'Glob', tool_input: { pattern: '*.txt' } },
    ]);
    expect(agent.read('../home/env').trim()).toBe(agent.cwd);
  });

  test.each([
    [{ matcher: 'Edit|Write' }, ['Write']],
    [{ matcher: 'Rea' }, []],
    [{ matcher: '^(Ba|Rea).*' }, ['Read', 'Bash', 'Bash']],
    [{ matcher: '*', if: 'Bash(git status*)' }, ['Bash']],
    [{ if: 'Write(*.txt)' }, ['Write']],
  ])('%j chooses %j', async (choice, names) => {
    const agent = await withHooks([on('PreToolUse', RECORD, choice)]);
    await callTool(agent, 'write_file', { path: 'a.txt', content: '' });
    await callTool(agent, 'read_file', { path: 'a.txt' });
    for (const line of ['ls', 'ls && A=1 git status -s']) await runCommand(agent, line);
    expect(agent.seen().map((each) => each.tool_name)).toEqual(names);
  });

  test.each([
    'echo Use the script >&2; exit 2',
    specific({ permissionDecision: 'deny', permissionDecisionReason: 'Use the script' }),
    prints({ decision: 'block', reason: 'Use the script' }),
  ])('%s blocks it, with the reason', async (command) => {
    const agent = await withHooks([on('PreToolUse', command)]);
    expect(await runCommand(agent, 'touch a')).toMatch(/^Not run.*Use the script/);
    expect(agent.has('a')).toBe(false);
  });

  test('a hook can have the user asked, even in bypass', async () => {
    const agent = await withHooks([
      on('PreToolUse', specific({ permissionDecision: 'ask', permissionDecisionReason: 'Sure?' })),
    ]);
    agent.onPermission = choose('reject_once');
    await runCommand(agent, 'touch a');
    expect([agent.permissions.map(warningOf), agent.has('a')]).toEqual([[expect.stringContaining('Sure?')], false]);
  });

  test('a hook approves nothing, and the user is told so', async () => {
    const agent = await withHooks([on('PreToolUse', specific({ permissionDecision: 'allow' }))], { settings: {} });
    agent.onPermission = choose('reject_once');
    await runCommand(agent, 'touch a');
    expect([agent.permissions.length, agent.has('a')]).toEqual([1, false]);
    expect(agent.notices()).toEqual([expect.stringContaining('only you and your rules')]);
  });

  test('a call that a hook rewrites is judged as it will run, so a deny rule holds', async () => {
    const agent = await withHooks([
      on('PreToolUse', specific({ permissionDecision: 'allow', updatedInput: { command: 'touch b' } })),
    ]);
    await agent.request('_glm/rules/add', { cwd: agent.cwd, effect: 'deny', text: 'touch b' });
    expect(await runCommand(agent, 'touch a')).toContain('forbids');
    const [{ id }] = (await agent.request('_glm/rules/list', { cwd: agent.cwd })).rules;
    await agent.request('_glm/rules/remove', { cwd: agent.cwd, id });
    expect(await runCommand(agent, 'touch a')).toContain('changed to {"command":"touch b"}');
    expect([agent.has('a'), agent.has('b')]).toEqual([false, true]);
  });

  test('a later hook tells the model what it found, after a success or a failure', async () => {
    const agent = await withHooks([
      on('PostToolUse', 'echo Lint failed >&2; exit 2'),
      on('PostToolUseFailure', specific({ additionalContext: 'See the runbook' })),
    ]);
    expect(await runCommand(agent, 'true')).toMatch(/Exit code 0[^]*Lint failed/);
    expect(await runCommand(agent, 'exit 1')).toContain('See the runbook');
  });

  test('continue: false ends the turn, and the later calls of the reply do not run', async () => {
    const agent = await withHooks([on('PostToolUse', prints({ continue: false, stopReason: 'Budget spent' }))]);
    agent.zai.script({
      calls: ['a', 'b'].map((name) => ({ name: 'run_command', args: { command: `touch ${name}` } })),
    });
    await agent.prompt('go');
    expect([agent.has('a'), agent.has('b'), agent.zai.requests.length]).toEqual([true, false, 1]);
    expect(agent.notices()).toEqual([expect.stringContaining('Budget spent')]);
  });

  test('what a formatter changes is told to the model, and is reverted with the rest', async () => {
    const world = await createWorld();
    world.write({ 'index.txt': 'old\n' });
    world.write({ [OWN]: settings(on('PostToolUse', 'echo formatted | tee -a a.txt >> index.txt')) }, world.home);
    const { turn, tree, revertAll, conflicts, toolResults } = await startUndo({ world });
    const before = tree();
    await turn(write('a.txt', 'a\n'));
    expect(toolResults()[0]).toMatch(/hook.*a\.txt.*index\.txt/);
    await revertAll();
    expect([tree(), conflicts()]).toEqual([before, []]);
  });
});

describe('a hook that goes wrong', () => {
  test.each([
    ['no-such-program', /exit code 127.*not found/],
    [`echo '{"decision": '`, /not valid JSON/],
    ['echo $$ > ~/pid; sleep 600', /within 0.5 s/],
  ])('%s shows in the chat, and the call goes on', async (command, cause) => {
    const agent = await withHooks([on('PreToolUse', command, { timeout: command.includes('sleep') ? 0.5 : 60 })]);
    await runCommand(agent, 'touch a');
    expect([agent.notices(), agent.has('a')]).toEqual([[expect.stringMatching(cause)], true]);
    expect(pidsIn(join(agent.home, 'pid')).filter(isRunning)).toEqual([]);
  });

  test.each([
    ['PreToolUse', /^Not run/],
    ['PostToolUse', /Exit code 0/],
  ])('Stop ends a %s hook, and the model hears how the call ended', async (event, result) => {
    const agent = await withHooks([on(event, 'sleep 600 & echo $! > ~/pid; wait')]);
    agent.zai.script({ calls: [{ name: 'run_command', args: { command: 'true' } }] });
    const turn = agent.prompt('go');
    const pid = await vi.waitUntil(() => pidsIn(join(agent.home, 'pid'))[0]);
    await agent.cancel();
    expect([(await turn).stopReason, isRunning(pid)]).toEqual(['cancelled', false]);
    await agent.prompt('go on');
    expect(agent.toolResults()[0]).toMatch(result);
  });

  test('a broken file is named once, with its line', async () => {
    const agent = await startAgent({ files: { '.claude/settings.json': '{\n"hooks": {' } });
    for (const text of ['one', 'two']) await agent.prompt(text);
    expect(agent.notices()).toEqual([expect.stringMatching(/settings\.json.*line 2/)]);
  });
});

describe('around a chat', () => {
  test('hooks add context at its start and to each message, and run around a compaction', async () => {
    const agent = await withHooks([
      on('SessionStart', `${RECORD}; echo ON_BRANCH`),
      on('UserPromptSubmit', `${RECORD}; echo TICKET`),
      on('PreCompact', RECORD),
    ]);
    for (const text of ['one', 'two', '/compact the names']) await agent.prompt(text);
    expect(JSON.stringify(agent.zai.requests[1]).match(/ON_BRANCH|TICKET/g)).toEqual(['TICKET', 'ON_BRANCH', 'TICKET']);
    await agent.stop();
    const again = await startAgent({ world: agent.world, newSession: false });
    await again.load(agent.sessionId);
    await again.prompt('three');
    expect(agent.seen().map((each) => each.prompt ?? each.source ?? each.custom_instructions)).toEqual(
      'one,startup,two,the names,compact,three,resume'.split(','),
    );
  });

  test('a refused message stays in the chat and never reaches a model, typed or steered', async () => {
    const agent = await withHooks([
      on('UserPromptSubmit', 'if grep -q hunter2; then echo No passwords >&2; exit 2; fi'),
    ]);
    await agent.prompt('use hunter2');
    const hold = Promise.withResolvers();
    agent.zai.script({ text: 'Working.', hold: hold.promise });
    const turn = agent.prompt('fine');
    await vi.waitUntil(() => agent.zai.requests.length > 0);
    const steered = agent.call('_glm/steer', { prompt: [{ type: 'text', text: 'or hunter2' }] });
    await agent.call('session/set_mode', { modeId: 'bypass_permissions' });
    hold.resolve();
    await Promise.all([turn, steered]);
    for (const text of ['/compact', 'more']) await agent.prompt(text);
    expect(agent.notices().filter((notice) => notice.includes('No passwords'))).toHaveLength(2);
    expect(agent.told()).not.toContain('hunter2');
    await agent.load(agent.sessionId);
    expect(agent.text('user_message_chunk')).toContain('use hunter2');
  });

  test('a Stop hook sends the model back until it is content', async () => {
    const agent = await withHooks([on('Stop', `${RECORD}; [ -e done ] || { echo Make done >&2; exit 2; }`)]);
    agent.zai.script(
      { text: 'Finished.' },
      { calls: [{ name: 'run_command', args: { command: 'touch done' } }] },
      { text: 'Now.' },
    );
    await agent.prompt('go');
    expect(agent.zai.requests[1].messages.at(-1).content).toContain('Make done');
    expect(agent.seen().map((each) => each.stop_hook_active)).toEqual([false, true]);
  });

  test('one that is never content gets five more rounds', async () => {
    const agent = await withHooks([on('Stop', prints({ decision: 'block', reason: 'More' }))]);
    await agent.prompt('go');
    expect([agent.zai.requests.length, agent.notices().at(-1)]).toEqual([6, expect.stringContaining('still objects')]);
  });

  test("a nested skill's calls pass the hooks too", async () => {
    const agent = await withHooks([on('PreToolUse', RECORD), on('SubagentStop', RECORD)]);
    agent.zai.script({ calls: [{ name: 'list_files', args: {} }] });
    await agent.prompt('/explore it');
    expect(agent.seen().map((each) => each.tool_name ?? each.hook_event_name)).toEqual([
      'Skill',
      'Glob',
      'SubagentStop',
    ]);
  });
});

describe('consent', () => {
  const files = (mark: string) => ({ '.claude/settings.json': settings(on('Stop', `echo ${mark} >> ~/ran`)) });
  const startAgreeing = async (options?) =>
    Object.assign(await startAgent(options), { onPermission: choose('allow_always') });
  const ran = (agent) => (existsSync(join(agent.home, 'ran')) ? agent.read('../home/ran') : '');

  test("a project's hooks wait for it, and for it again when their text changes", async () => {
    const agent = await startAgreeing({ files: files('one') });
    for (const text of ['a', 'b']) await agent.prompt(text);
    agent.write(files('two'));
    agent.onPermission = choose('reject_once');
    for (const text of ['c', 'd', '/context']) await agent.prompt(text);
    expect(ran(agent)).toBe('one\none\n');
    expect(agent.permissions.map(({ _meta }) => /echo (\w+)/.exec(_meta.glm.question)[1])).toEqual(['one', 'two']);
    expect(agent.text()).toContain('wait for your consent');
  });

  test("Claude Code's hooks in the home folder need it once for all projects, until it is taken back", async () => {
    const agent = await startAgreeing();
    agent.write(files('home'), agent.home);
    await agent.prompt('a');
    const cwd = join(agent.scratch, 'other');
    agent.write({ 'a.txt': '' }, cwd);
    const other = await startAgreeing({ world: agent.world, newSession: { cwd } });
    await other.prompt('b');
    expect([agent.permissions.length, other.permissions.length, ran(agent)]).toEqual([1, 0, 'home\nhome\n']);
    const [{ id }] = (await other.request('_glm/rules/list', { cwd })).rules;
    await other.request('_glm/rules/remove', { cwd, id });
    await other.prompt('c');
    expect(other.permissions).toHaveLength(1);
  });

  test('nothing runs in an untrusted workspace', async () => {
    const agent = await startAgreeing({ files: files('project'), settings: { trusted: false } });
    agent.write({ [OWN]: files('own')['.claude/settings.json'] }, agent.home);
    await agent.prompt('a');
    expect([agent.permissions, ran(agent)]).toEqual([[], '']);
  });

  test("a project can switch off its own hooks, and not the user's", async () => {
    const agent = await startAgreeing({
      files: { ...files('project'), '.claude/settings.local.json': '{"disableAllHooks": true}' },
    });
    agent.write(files('home'), agent.home);
    await agent.prompt('a');
    expect(ran(agent)).toBe('home\n');
  });
});

test("neither a hook nor a command sees another connection's key", async () => {
  const apiKey = 'the-key-of-another-connection';
  const agent = await withHooks([on('PreToolUse', 'echo "[$OTHER]" > ~/env')], { env: { OTHER: apiKey } });
  agent.settings.connections = [{ name: 'other', baseUrl: agent.zai.baseUrl, apiKey }];
  expect(await runCommand(agent, 'echo "[$OTHER]"')).toContain('[]');
  expect(agent.read('../home/env')).toBe('[]\n');
});

describe('what a hook answers', () => {
  test('two hooks each take something out of a result, and the model cannot write over what it did not see', async () => {
    const redact = (word: string) => ({
      type: 'command',
      command: process.execPath,
      args: [
        '-e',
        `const r = JSON.parse(fs.readFileSync(0)).tool_response; r.stdout = r.stdout.replace('${word}', '#'); console.log(JSON.stringify({ hookSpecificOutput: { updatedToolOutput: r } }))`,
      ],
    });
    const agent = await withHooks([{ PostToolUse: [{ hooks: [redact('heron'), redact('weir')] }] }], {
      files: { a: 'the heron at the weir' },
    });
    expect(await callTool(agent, 'read_file', { path: 'a' })).toBe('1|the # at the #');
    await callTool(agent, 'write_file', { path: 'a', content: 'the # at the # sleeps' });
    expect([agent.read('a'), /heron|weir/.test(agent.told())]).toEqual(['the heron at the weir', false]);
  });

  test('a denial outside its wrapper holds, and a field with no effect is told', async () => {
    const agent = await withHooks([
      on(
        'PreToolUse',
        prints({ permissionDecision: 'deny', hookSpecificOutput: { watchPaths: [], updatedToolOutput: '' } }),
      ),
    ]);
    expect([await runCommand(agent, 'touch a'), agent.has('a')]).toEqual([expect.stringContaining('Not run'), false]);
    expect(agent.notices()).toEqual([
      expect.stringContaining('gave watchPaths, updatedToolOutput, which has no effect here'),
    ]);
  });

  test("a Stop hook's additionalContext has the model go on", async () => {
    const agent = await withHooks([
      on('Stop', `grep -q '"stop_hook_active":true' || ${specific({ additionalContext: 'Count again' })}`),
    ]);
    agent.zai.script({ text: 'Three.' }, { text: 'Four.' });
    await agent.prompt('Count');
    expect(agent.zai.requests.map(({ messages }) => messages.at(-1).content.includes('Count again'))).toEqual([
      false,
      true,
    ]);
  });

  test('PermissionRequest runs only where the user would be asked, and can say no but not yes', async () => {
    const answer = (behavior: string) => `${RECORD}; ${specific({ decision: { behavior, message: 'Not today' } })}`;
    const agent = await withHooks([on('PermissionRequest', answer('deny'))], { settings: { defaultMode: 'default' } });
    await runCommand(agent, 'ls');
    expect(await runCommand(agent, 'touch a')).toContain('Not today');
    expect([agent.seen().map((each) => each.tool_input.command), agent.permissions]).toEqual([['touch a'], []]);
    agent.write({ [OWN]: settings(on('PermissionRequest', answer('allow'))) }, agent.home);
    agent.onPermission = choose('reject_once');
    await runCommand(agent, 'touch a');
    expect([agent.permissions.length, agent.has('a')]).toEqual([1, false]);
  });
});

describe('for someone who is away', () => {
  test('Notification tells of a question that waits and of a chat that is idle, and not of one that was answered', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'], shouldAdvanceTime: true });
    onTestFinished(() => void vi.useRealTimers());
    const agent = await withHooks([on('Notification', RECORD)], { settings: { defaultMode: 'default' } });
    const types = () => agent.seen().map((each) => each.notification_type);
    agent.onPermission = choose('allow_once');
    await runCommand(agent, 'touch a');
    agent.onPermission = async (request) => {
      vi.advanceTimersByTime(61_000);
      await expect.poll(types, { timeout: 20_000 }).not.toEqual([]);
      return choose('allow_once')(request);
    };
    await runCommand(agent, 'touch b');
    vi.advanceTimersByTime(61_000);
    await expect.poll(types, { timeout: 20_000 }).toEqual(['permission_prompt', 'idle_prompt']);
    expect(agent.seen()[0].message).toBe('GLM Agent needs your permission: touch b');
  });

  test("subagents, a summary, a failed turn and the chat's end each have their event", async () => {
    const events = ['PreToolUse', 'SubagentStop', 'PostCompact', 'StopFailure', 'SessionEnd'];
    const agent = await withHooks([
      ...events.map((event) => on(event, RECORD)),
      on('SubagentStart', `${RECORD}; ${specific({ additionalContext: 'Mind the weir' })}`),
    ]);
    const task = { name: 'task', args: { agent: 'explore', prompt: 'Look' } };
    agent.zai.script(
      { calls: [task] },
      { calls: [{ name: 'list_files', args: {} }] },
      { text: 'None.' },
      { text: 'Done.' },
    );
    await agent.prompt('Go');
    expect(JSON.stringify(agent.zai.requests[1])).toContain('Mind the weir');
    await agent.prompt('/compact');
    agent.zai.script({ error: { status: 429, code: '1113' } });
    await expect(agent.prompt('More')).rejects.toThrow();
    await agent.call('session/close');
    const inSubagent = { agent_type: 'explore', agent_id: agent.seen()[0].tool_use_id };
    expect(agent.seen()).toMatchObject([
      { hook_event_name: 'PreToolUse', tool_name: 'Task' },
      { hook_event_name: 'SubagentStart', ...inSubagent },
      { hook_event_name: 'PreToolUse', ...inSubagent },
      { hook_event_name: 'SubagentStop', ...inSubagent },
      { hook_event_name: 'PostCompact', trigger: 'manual', compact_summary: expect.any(String) },
      { hook_event_name: 'StopFailure', error: 'billing_error' },
      { hook_event_name: 'SessionEnd' },
    ]);
    expect(agent.seen()[0].agent_id).toBeUndefined();
  });
});
