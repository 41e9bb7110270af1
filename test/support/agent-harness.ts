import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { createAgent } from '../../src/agent/agent.ts';
import { secretFile } from '../../src/cli/secret-file.ts';
import type { AgentSettings } from '../../src/protocol/settings.ts';
import { connectTestClient, type TestClientOptions } from './acp-test-client.ts';
import { type DoubleOptions, startZaiDouble } from './zai-double.ts';

export { choose } from './acp-test-client.ts';

/** What our own editor offers, apart from files and terminals. */
const PANEL_CAPABILITIES = { session: { notices: {} }, _meta: { glm: { events: true } } };
const QUICK = { maxAttempts: 4, firstDelayMs: 2, maxDelayMs: 10, stallMs: 30_000 };

export interface AgentOptions extends TestClientOptions {
  /** Written into the project folder first. */
  files?: Record<string, string | Uint8Array>;
  settings?: Partial<AgentSettings>;
  env?: Record<string, string>;
  /** Default true: the agent uses the disk and runs commands itself wherever `capabilities` lacks them. */
  localTools?: boolean;
  double?: DoubleOptions;
  patience?: Partial<typeof QUICK>;
  /** The folders and double of an earlier agent: a restart, or a second window. */
  world?: World;
  /** Default true: begin with `session/new`, and these params. */
  newSession?: boolean | object;
}

export type World = Awaited<ReturnType<typeof createWorld>>;
export type TestAgent = Awaited<ReturnType<typeof startAgent>>;

/** A scratch home, a project folder and a double, removed when the test ends. */
export async function createWorld(double?: DoubleOptions, parent = tmpdir()) {
  const scratch = realpathSync(mkdtempSync(join(parent, 'glm-agent-test-')));
  const [cwd, home] = [join(scratch, 'project'), join(scratch, 'home')];
  for (const folder of [cwd, home]) mkdirSync(folder);
  const zai = await startZaiDouble(double);
  onTestFinished(async () => {
    await zai.close();
    rmSync(scratch, { recursive: true, force: true });
  });
  return {
    scratch,
    cwd,
    home,
    zai,
    env: { PATH: process.env.PATH, SHELL: '/bin/bash', HOME: home, USERPROFILE: home },
    sessionDir: join(home, '.local', 'state', 'glm-agent', 'sessions'),
    write(files: Record<string, string | Uint8Array>, base = cwd) {
      for (const [name, content] of Object.entries(files)) {
        mkdirSync(dirname(join(base, name)), { recursive: true });
        writeFileSync(join(base, name), content);
      }
    },
    read: (name: string) => readFileSync(join(cwd, name), 'utf8'),
    /** What the model was told of its calls, in the last request. */
    toolResults: (): string[] =>
      zai.requests.at(-1).messages.flatMap((each) => (each.role === 'tool' ? each.content : [])),
  };
}

/** One more host, gone when the test ends, and the entry of the settings that names it. */
export async function startConnection(name: string, double: DoubleOptions) {
  const server = await startZaiDouble({ apiKey: `${name}.key-0000`, ...double });
  onTestFinished(() => server.close());
  return Object.assign(server, { entry: { name, baseUrl: server.baseUrl, apiKey: server.apiKey } });
}

export function settingsFor({ apiKey, baseUrl }, changes?: Partial<AgentSettings>): AgentSettings {
  return {
    apiKey,
    baseUrl,
    region: 'global',
    billing: 'plan',
    maxTurns: 100,
    defaultMode: 'default',
    allowBypass: true,
    trusted: true,
    mcpServers: {},
    ...changes,
  };
}

/**
 * The real agent against the double. When the test ends it fails if a frame broke the ACP schema, or if the double
 * refused a request: a test that expects a refusal takes it out with `zai.refused.splice(0)`.
 */
export async function startAgent(options: AgentOptions = {}) {
  const world = options.world ?? (await createWorld(options.double));
  const { zai, cwd } = world;
  world.write(options.files ?? {});
  /** Read at each use, so a test may change it. */
  const settings = settingsFor(zai, options.settings);
  const logs: string[] = [];
  const log = (line) => void logs.push(line);
  const host = {
    settings: async () => ({ ...settings }),
    forgetKey: async () => void delete settings.apiKey,
    env: { ...world.env, ...options.env },
    secrets: secretFile(world.env),
    version: '0.0.0-test',
    log: { debug: log, warn: log },
    localTools: options.localTools ?? true,
  };
  const agent = createAgent(host, { ...QUICK, ...options.patience });
  const [toAgent, toClient] = [new TransformStream(), new TransformStream()];
  agent.app.connect({ readable: toAgent.readable, writable: toClient.writable });
  const client = await connectTestClient(
    { readable: toClient.readable, writable: toAgent.writable },
    { capabilities: PANEL_CAPABILITIES, ...options },
  );
  const stop = async () => {
    await agent.dispose();
    client.connection.close();
  };
  onTestFinished(async () => {
    await stop();
    expect(client.violations).toEqual([]);
    expect(zai.refused.map((refusal) => refusal.message)).toEqual([]);
  });

  const { newSession = true } = options;
  const opened = newSession ? await client.request('session/new', { cwd, mcpServers: [], ...Object(newSession) }) : {};
  const harness = Object.assign(client, world, {
    world,
    settings,
    logs,
    opened,
    stop,
    sessionId: opened.sessionId as string,
    /** A request about the current chat. */
    call: (method: string, params: object = {}, sendOptions?) =>
      client.request(method, { sessionId: harness.sessionId, ...params }, sendOptions),
    prompt: (prompt: string | object[], glm?: object) =>
      harness.call('session/prompt', {
        prompt: typeof prompt === 'string' ? [{ type: 'text', text: prompt }] : prompt,
        ...(glm ? { _meta: { glm } } : {}),
      }),
    cancel: () => client.connection.agent.notify('session/cancel', { sessionId: harness.sessionId }),
    setMode: (modeId: string) => harness.call('session/set_mode', { modeId }),
    load(sessionId: string, params: object = {}) {
      harness.sessionId = sessionId;
      return harness.call('session/load', { cwd, mcpServers: [], ...params });
    },
  });
  return harness;
}
