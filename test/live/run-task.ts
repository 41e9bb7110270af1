import { execFile } from 'node:child_process';
import { mkdtemp, realpath, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { createAgent } from '../../src/agent/agent.ts';
import { createCliHost } from '../../src/cli/host.ts';
import { choose, connectTestClient } from '../support/acp-test-client.ts';
import { writeFiles } from '../support/write-files.ts';
import type { Task } from './tasks.ts';

const MAX_STEPS = 20;
const TASK_MS = 900_000;
const CHECK_MS = 20_000;
/** Nobody is there to approve a command, so the model may only run the task's own scripts. */
const ALLOWED = /^node( --test)?( \w[\w/-]*(\.test)?\.[cm]?js)?$/;
const PRELUDE = `const assert = require('node:assert/strict');
const read = (name) => require('node:fs').readFileSync(name, 'utf8');
const answer = process.env.ANSWER;`;

export interface Outcome {
  passed: boolean;
  steps: number;
  failedCalls: number;
  input: number;
  cached: number;
  output: number;
  /** The service failed, so the result says nothing of the model. */
  error?: string;
}

/** One task in a scratch folder, with the real agent and the endpoint that the CLI would use. */
export async function runTask(task: Task, env: NodeJS.ProcessEnv, connection?: string): Promise<Outcome> {
  const scratch = await realpath(await mkdtemp(join(tmpdir(), 'glm-live-')));
  const cwd = join(scratch, 'project');
  try {
    await writeFiles(cwd, task.files);
    const { answer, ...counts } = await converse(task.prompt, cwd, env, scratch, connection);
    const passed = await promisify(execFile)(process.execPath, ['-e', `${PRELUDE}\n${task.check}`], {
      cwd,
      env: { ANSWER: answer.slice(-10_000), SystemRoot: env.SystemRoot },
      timeout: CHECK_MS,
    }).then(
      () => true,
      () => false,
    );
    return { passed, ...counts };
  } finally {
    await rm(scratch, { recursive: true, force: true, maxRetries: 5 });
  }
}

async function converse(text: string, cwd: string, env: NodeJS.ProcessEnv, scratch: string, connection?: string) {
  const cli = createCliHost({ env, version: 'live-test', localTools: true, allowBypass: false, connection });
  const agent = createAgent({
    ...cli,
    // The user's own chats, rules and skills stay out of it.
    env: {
      ...env,
      HOME: scratch,
      USERPROFILE: scratch,
      XDG_CONFIG_HOME: scratch,
      XDG_STATE_HOME: scratch,
      ACP_GLM_SESSION_DIR: join(scratch, 'chats'),
    },
    log: { warn() {}, debug() {} },
    settings: async () => ({ ...(await cli.settings()), defaultMode: 'accept_edits', maxTurns: MAX_STEPS }),
  });
  const [toAgent, toClient] = [new TransformStream(), new TransformStream()];
  agent.app.connect({ readable: toAgent.readable, writable: toClient.writable });
  const client = await connectTestClient({ readable: toClient.readable, writable: toAgent.writable });
  client.onPermission = (request) =>
    ALLOWED.test(request._meta?.glm?.command ?? '')
      ? choose('allow_once')(request)
      : choose('reject_once', { feedback: 'Only `node FILE` and `node --test` can run here.' })(request);

  let usage;
  let error: string | undefined;
  try {
    const { sessionId } = await client.request('session/new', { cwd, mcpServers: [] });
    // A title of our own saves the request for one.
    await client.request('session/set_title', { sessionId, title: 'Live test' });
    const prompt = { sessionId, prompt: [{ type: 'text', text }] };
    ({ usage } = await client.request('session/prompt', prompt, { cancellationSignal: AbortSignal.timeout(TASK_MS) }));
  } catch (failure) {
    error = failure.message;
  } finally {
    await agent.dispose();
    client.connection.close();
  }
  return {
    answer: client.text(),
    steps: client.ofKind('usage_update').length,
    failedCalls: client.cards().filter(({ status }) => status === 'failed').length,
    input: usage?.inputTokens ?? 0,
    cached: usage?.cachedReadTokens ?? 0,
    output: usage?.outputTokens ?? 0,
    error,
  };
}
