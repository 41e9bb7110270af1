import { execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import packageJson from '../../../package.json' with { type: 'json' };
import { ROOT } from '../../../scripts/lib/project.ts';
import { connectionsPath, readConnections } from '../../../src/cli/connections.ts';
import { readCredentials } from '../../../src/cli/credentials.ts';
import { createWorld, startAgent, startConnection } from '../../support/agent-harness.ts';
import { agentEnv, spawnAgent } from '../../support/agent-process.ts';
import { builtDist } from '../../support/built.ts';
import { answerCheck } from '../../support/zai-check-script.ts';

const CLI = join(builtDist(), 'cli.js');
const credentialsOf = (world) => join(world.home, '.config/glm-agent/credentials.json');
const runCli = (args, env, input = '') => spawnSync(process.execPath, [CLI, ...args], { env, input, encoding: 'utf8' });

async function startCli(world, { args = [], env = {}, capabilities = {} } = {}) {
  const agent = await spawnAgent([process.execPath, CLI, ...args], { ...agentEnv(world), ...env }, { capabilities });
  onTestFinished(async () => {
    await agent.kill('SIGTERM');
    expect([agent.violations, world.zai.refused]).toEqual([[], []]);
  });
  const open = () => agent.request('session/new', { cwd: world.cwd, mcpServers: [] });
  return Object.assign(agent, { open, chat: async (words) => agent.say((await open()).sessionId, words) });
}

describe('flags and variables', () => {
  test('--help and --version', async () => {
    const { env } = await createWorld();
    expect(runCli(['--version'], env)).toMatchObject({ status: 0, stdout: `${packageJson.version}\n` });
    expect(runCli(['-h'], env).stdout).toMatch(/--setup[^]*--local-tools[^]*Z_AI_API_KEY/);
    expect(runCli(['--help'], { ...env, LANG: 'zh_CN.UTF-8' }).stdout).toContain('用法');
  });

  test.each([
    [['--verbose'], {}, 2, '"--verbose" is not an option'],
    [['--allow-bypass=false'], {}, 2, 'is not an option'],
    [['--connection'], {}, 2, 'needs the name'],
    [['--connection', 'nope'], {}, 1, 'no connection "nope". Choose one of: default'],
    [[], { ACP_GLM_MAX_TOKENS: '8k' }, 1, 'ACP_GLM_MAX_TOKENS is "8k"'],
    [[], { ACP_GLM_THINKING: 'hard' }, 1, 'off, low, high or max'],
  ])('%j with %j is refused', async (args, variables, status, words) => {
    const world = await createWorld();
    expect(runCli(args, { ...agentEnv(world), ...variables })).toMatchObject({
      status,
      stdout: '',
      stderr: expect.stringContaining(words),
    });
  });

  test('the variables of glm-acp-agent are honoured', async () => {
    const world = await createWorld();
    const env = {
      ACP_GLM_MODEL: 'glm-5.2',
      ACP_GLM_AVAILABLE_MODELS: 'glm-5.2, glm-4.7',
      ACP_GLM_MAX_TOKENS: '4096',
      ACP_GLM_THINKING: 'false',
      ACP_GLM_SESSION_DIR: join(world.scratch, 'chats'),
      ACP_GLM_DEBUG: 'true',
    };
    const agent = await startCli(world, { env });
    const { sessionId, models, modes } = await agent.open();
    await agent.say(sessionId, 'hi');
    expect(models.availableModels.map((model) => model.modelId)).toEqual(['glm-5.2', 'glm-4.7']);
    expect(modes.availableModes.map((mode) => mode.id)).not.toContain('bypass_permissions');
    expect(world.zai.requests).toMatchObject([{ model: 'glm-5.2', max_tokens: 4096, thinking: { type: 'disabled' } }]);
    expect(existsSync(join(world.scratch, 'chats', `${sessionId}.jsonl`))).toBe(true);
    expect(agent.stderr()).toMatch(/glm-5\.2.*tokens/);
    expect(agent.stderr()).not.toContain(world.zai.apiKey);
  });

  test('without --local-tools a missing capability names the flag', async () => {
    const world = await createWorld();
    world.write({ a: 'private' });
    world.zai.script({
      calls: [
        { name: 'read_file', args: { path: 'a' } },
        { name: 'run_command', args: { command: 'touch b' } },
      ],
    });
    await (await startCli(world)).chat('go');
    expect(world.toolResults()).toEqual([
      expect.stringContaining('--local-tools'),
      expect.stringContaining('--local-tools'),
    ]);
  });

  test('requests go through the proxy that HTTP_PROXY names, which alone resolves the host', async () => {
    const world = await createWorld();
    const tunnels = [];
    const proxy = createServer().on('connect', (request, socket) => {
      tunnels.push(request.url);
      const upstream = connect(Number(new URL(world.zai.origin).port), '127.0.0.1');
      socket.write('HTTP/1.1 200 OK\r\n\r\n');
      socket
        .on('error', () => {})
        .pipe(upstream)
        .on('error', () => {})
        .pipe(socket);
    });
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void proxy.close());
    const noDns = `data:text/javascript,import%20dns%20from'node:dns';dns.lookup=(...a)=>a.at(-1)(Error('no-dns'))`;
    const env = {
      HTTP_PROXY: `127.0.0.1:${proxy.address().port}`,
      ACP_GLM_BASE_URL: 'http://model.test/api/coding/paas/v4',
      NODE_OPTIONS: `--import=${noDns}`,
    };
    expect((await (await startCli(world, { env })).chat('go')).stopReason).toBe('end_turn');
    expect(tunnels).toContain('model.test:80');
  });
});

describe('the key', () => {
  test('--setup saves it for its owner alone, and the agent uses it', async () => {
    const world = await createWorld();
    expect(runCli(['--setup'], world.env, '\n')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('Nothing was saved'),
    });
    expect(runCli(['--setup'], world.env, ' test.0000 \r\nyes\n2\n2\n')).toMatchObject({ status: 0, stdout: '' });
    expect(statSync(credentialsOf(world)).mode & 0o777).toBe(0o600);
    expect(readCredentials(world.env)).toEqual({ apiKey: 'test.0000', region: 'china', billing: 'payg' });
    const agent = await startCli(world, { env: { Z_AI_API_KEY: '' }, capabilities: { auth: { terminal: true } } });
    expect(agent.initialized.authMethods[0]).toMatchObject({ type: 'terminal', args: ['--setup'] });
    expect((await agent.chat('hi')).stopReason).toBe('end_turn');
  });

  test.runIf(process.platform === 'linux')('--setup does not echo it in a real terminal', async () => {
    const world = await createWorld();
    const child = spawn('script', ['-qec', `'${process.execPath}' '${CLI}' --setup`, '/dev/null'], { env: world.env });
    let screen = '';
    child.stdout.on('data', (chunk) => (screen += chunk));
    for (const [prompt, answer] of [
      ['hidden', 'secret.1234'],
      ['Region', '2'],
      ['Billing', ''],
    ]) {
      await vi.waitFor(() => expect(screen).toContain(prompt));
      child.stdin.write(`${answer}\r`);
    }
    await once(child, 'close');
    expect(screen).not.toContain('secret');
    expect(readCredentials(world.env)).toEqual({ apiKey: 'secret.1234', region: 'china', billing: 'plan' });
  });

  test('of glm-acp-agent is used until logout, which leaves its file alone', async () => {
    const world = await createWorld();
    const theirs = '{"z_ai_api_key": "test.0000"}';
    world.write({ '.config/glm-acp-agent/credentials.json': theirs }, world.home);
    const agent = await startCli(world, { env: { Z_AI_API_KEY: '' } });
    await agent.chat('hi');
    await agent.request('logout');
    await expect(agent.chat('hi')).rejects.toMatchObject({ code: -32000 });
    expect(readFileSync(join(world.home, '.config/glm-acp-agent/credentials.json'), 'utf8')).toBe(theirs);
  });

  test('saved in version 1 is read; a damaged or newer file is named and never quoted', async () => {
    const world = await createWorld();
    cpSync(join(ROOT, 'test/fixtures/credentials/v1/credentials.json'), credentialsOf(world));
    expect(readCredentials(world.env)).toEqual({ apiKey: 'test.0000', region: 'china', billing: 'payg' });
    writeFileSync(credentialsOf(world), 'secret');
    expect(() => readCredentials(world.env)).toThrow(
      /^\S+credentials\.json cannot be read as JSON\. Run "glm-agent --setup" to save the key again\.$/,
    );
    writeFileSync(credentialsOf(world), '{"version":2}');
    expect(() => readCredentials(world.env)).toThrow('newer');
  });
});

describe('connections', () => {
  /** Unlike `runCli`, it leaves this process free to serve the double. */
  function runBeside(args, env, input = '') {
    const running = promisify(execFile)(process.execPath, [CLI, ...args], { env });
    running.child.stdin.end(input);
    return running.then((result) => ({ ...result, code: 0 })).catch((failed) => failed);
  }

  test('--setup --connection tries the key and saves it, and the flag then uses that connection alone', async () => {
    const world = await createWorld();
    const home = await startConnection('home', { host: 'vllm', extraModels: ['GLM-4.7'] });
    const setUp = (key) => runBeside(['--setup', '--connection', 'home'], world.env, `6\n${home.baseUrl}\n${key}\n`);
    expect(await setUp('wrong.0000')).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/refused.*Nothing was saved/),
    });
    expect(await setUp(home.apiKey)).toMatchObject({ code: 0, stderr: expect.not.stringContaining('Coding Plan') });
    expect(statSync(connectionsPath(world.env)).mode & 0o777).toBe(0o600);

    const agent = await startCli(world, { args: ['--connection=home'] });
    await agent.chat('hi');
    expect([home.requests.map(({ model }) => model), world.zai.requests]).toEqual([['GLM-4.7'], []]);
    expect(JSON.stringify(home.hits)).not.toContain(world.zai.apiKey);
    await agent.request('logout');
    expect(readConnections(world.env)).toMatchObject([{ name: 'home', apiKey: undefined }]);
  });

  test("--setup --connection offers the chat API in place of the address for Anthropic's protocol", async () => {
    const { zai, env } = await createWorld();
    const answers = `8\n${zai.origin}/api/anthropic\n${zai.apiKey}\n\n`;
    const { code, stderr } = await runBeside(['--setup', '--connection', 'plan'], env, answers);
    expect([code, stderr]).toEqual([0, expect.stringMatching(/Anthropic's protocol[^]*The key is accepted/)]);
    expect(readConnections(env)).toMatchObject([{ baseUrl: zai.baseUrl, apiKey: zai.apiKey }]);
  });

  test('version 1 of their file is read, a key stays with its origin, and a wrong entry is named', async () => {
    const { env } = await createWorld();
    const path = connectionsPath(env);
    cpSync(join(ROOT, 'test/fixtures/connections/v1/connections.json'), path);
    expect(readConnections(env)).toMatchObject([{ name: 'home', model: 'zai-org/GLM-4.7', apiKey: 'home.0000' }]);
    const original = readFileSync(path, 'utf8');
    writeFileSync(path, original.replace(':8000/v1', ':8001/v1'));
    expect(readConnections(env)[0].apiKey).toBeUndefined();
    writeFileSync(path, original.replace('"model"', '"modle"'));
    expect(() => readConnections(env)).toThrow('correct "modle" of the connection "home"');
  });

  test('--doctor exits with 1 only if a chat cannot work, and never prints the key', async () => {
    const world = await createWorld();
    answerCheck(world.zai);
    const working = await runBeside(['--doctor'], agentEnv(world));
    expect(working).toMatchObject({ code: 0, stdout: expect.stringMatching(/ok \] Follow-up[^]*warn\] Web/) });
    world.zai.fallback = { error: { status: 418, message: `No tea for ${world.zai.apiKey}` } };
    const broken = await runBeside(['--doctor'], agentEnv(world));
    expect(broken).toMatchObject({ code: 1, stdout: expect.stringMatching(/FAIL\] Tool call.*No tea for \*\*\*/) });
  });
});

describe('standard input and output', () => {
  test('each malformed line gets an error, the process lives on, and it exits when its input ends', async () => {
    const world = await createWorld();
    const child = spawn(process.execPath, [CLI], { env: agentEnv(world) });
    const [output, closed] = [text(child.stdout), once(child, 'close')];
    const request = (id, method, params) => JSON.stringify({ jsonrpc: '2.0', id, method, params });
    child.stdin.write(`not json\n\n[]\n42\n{"id":7}\n`);
    child.stdin.write(Buffer.alloc(160 * 1024 * 1024 + 1, 'x'));
    child.stdin.write(`\n${request(10, 'initialize', { protocolVersion: 1 })}\n`);
    child.stdin.end(`${request(8, 'nope')}\r\n${request(9, 'session/new', {})}`);
    const frames = (await output)
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    const codes = frames.map((frame) => `${frame.id} ${frame.error?.code ?? 'ok'}`);
    expect(codes.sort()).toEqual([
      '10 ok',
      '7 -32600',
      '8 -32601',
      '9 -32602',
      'null -32600',
      'null -32600',
      'null -32600',
      'null -32700',
    ]);
    expect(await closed).toEqual([0, null]);
  });

  test('a chat begun in the editor goes on in the CLI, and back', async () => {
    const editor = await startAgent();
    await editor.prompt('in the editor');
    const cli = await startCli(editor.world);
    await cli.request('session/load', { sessionId: editor.sessionId, cwd: editor.cwd, mcpServers: [] });
    await cli.say(editor.sessionId, 'in the CLI');
    await editor.prompt('back again');
    expect(JSON.stringify(editor.zai.requests[2].messages)).toMatch(/in the editor.*in the CLI.*back again/);
  });

  test(
    'acpx, an independent client, completes a turn with an approved edit and a command',
    { tags: 'slow' },
    async () => {
      const world = await createWorld();
      world.write({ 'sum.js': 'const sum = a - b;\r\n' });
      world.zai.script(
        { calls: [{ name: 'read_file', args: { path: 'sum.js' } }] },
        { calls: [{ name: 'edit_file', args: { path: 'sum.js', edits: [{ old_text: 'a - b', new_text: 'a + b' }] } }] },
        { calls: [{ name: 'run_command', args: { command: 'grep -c + sum.js && echo "key=[$Z_AI_API_KEY]"' } }] },
        { text: 'Fixed.' },
      );
      const args = [
        '--agent',
        `"${process.execPath}" "${CLI}"`,
        '--approve-all',
        '--format',
        'json',
        'exec',
        'Fix the sum',
      ];
      const { stdout } = await promisify(execFile)(join(ROOT, 'node_modules/.bin/acpx'), args, {
        cwd: world.cwd,
        env: agentEnv(world),
      });
      expect(stdout).toMatch(/session\/request_permission[^]*fs\/write_text_file[^]*terminal\/create[^]*"end_turn"/);
      expect(world.read('sum.js')).toBe('const sum = a + b;\r\n');
      expect(world.toolResults()[2]).toContain('key=[]');
    },
  );
});
