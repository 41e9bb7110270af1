import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { choose } from './acp-test-client.ts';
import { agentEnv, IMPATIENT_CLI, spawnAgent } from './agent-process.ts';
import { isRunning, pidsIn } from './is-running.ts';
import { seededRandom } from './seeded-random.ts';
import { startZaiDouble } from './zai-double.ts';

const TURNS_PER_CHAT = 25;
export const FAULTS = [
  { error: { status: 429, code: '1302' } },
  { error: { status: 500 } },
  { error: { status: 429, code: '1308' } },
  { fault: 'json_body', error: { code: 1305 } },
  { text: 'lost', fault: 'error_event', error: { code: '1234' } },
  { text: 'lost', fault: 'early_end' },
  { text: 'lost', fault: 'reset' },
  { text: 'lost', fault: 'broken_event' },
  { text: 'lost', finish: 'network_error' },
  { finish: 'model_context_window_exceeded' },
  { calls: [{ name: 'write_file', args: '{"path":"cut' }], finish: 'length' },
  { thought: 'nothing more' },
];

/**
 * Plays random turns, faults, cancels, rejections and kills against a real agent process. Kills stop at half time, so
 * that one process lives long enough to show a leak. `problems` lists every broken promise.
 */
export async function soak({ turns, seed, scratch }) {
  const random = seededRandom(seed);
  const pick = (list) => list[Math.floor(random() * list.length)];
  const cwd = join(scratch, 'soak');
  mkdirSync(cwd, { recursive: true });
  const zai = await startZaiDouble();
  const env = agentEnv({ zai, env: { PATH: process.env.PATH, SHELL: '/bin/sh', HOME: scratch } });
  const counts = { completed: 0, failed: 0, cancelled: 0, killed: 0, faults: 0, rejected: 0 };
  const problems: string[] = [];
  const completed = new Map<string, number[]>();
  const heap: number[] = [];
  let agent;
  let sessionId;

  async function start() {
    problems.push(...(agent?.violations ?? []));
    agent = await spawnAgent(IMPATIENT_CLI, env, { capabilities: { _meta: { glm: { events: true } } } });
    agent.onPermission = (request) => {
      const rejects = request.toolCall.toolCallId.endsWith('-reject');
      counts.rejected += Number(rejects);
      return choose(rejects ? 'reject_once' : 'allow_once')(request);
    };
    if (sessionId) await agent.request('session/load', { sessionId, cwd, mcpServers: [] }).catch(afterFailedLoad);
  }

  /** Only a chat that was killed before its first message was saved may be missing. */
  async function afterFailedLoad(error) {
    if (error.code !== -32002 || completed.get(sessionId).length > 0) problems.push(`a load failed: ${error.message}`);
    await newChat();
  }

  async function newChat() {
    if (sessionId) await agent.request('session/close', { sessionId });
    ({ sessionId } = await agent.request('session/new', { cwd, mcpServers: [] }));
    completed.set(sessionId, []);
  }

  function scriptTurn(turn: number, interrupted: boolean) {
    zai.reset();
    zai.fallback = { thought: 'Done.', text: `answer ${turn};` };
    for (let step = Math.floor(random() * 4); step > 0; step--) {
      const name = `${turn}-${step}`;
      const id = `${name}${random() < 0.2 ? '-reject' : ''}`;
      const call = pick([
        { name: 'list_files', args: { path: '.' } },
        { name: 'read_file', args: { path: 'ran' } },
        { name: 'write_file', args: { path: `files/${name}`, content: name } },
        { name: 'run_command', args: { command: `echo ${name} >> ran` } },
        { name: 'run_command', args: { command: `sleep 300 & echo $! >> pids; ${interrupted ? 'wait' : 'kill $!'}` } },
      ]);
      if (random() < 0.3 && ++counts.faults) zai.script(pick(FAULTS));
      zai.script({ thought: 'Working.', calls: [{ ...call, id }], delayMs: interrupted ? 1 : 0 });
    }
    if (interrupted) zai.fallback.hold = random() < 0.7 || undefined;
  }

  try {
    await start();
    for (let turn = 0; turn < turns; turn++) {
      if (turn % TURNS_PER_CHAT === 0) await newChat();
      const fate = random();
      const kills = fate < 0.1 && turn < turns / 2;
      const cancels = fate > 0.85;
      scriptTurn(turn, kills || cancels);
      const ended = agent.say(sessionId, `request ${turn};`).catch(() => ({}));
      if (kills || cancels) await sleep(random() * 120);
      if (kills) await agent.kill();
      if (cancels) await agent.connection.agent.notify('session/cancel', { sessionId });
      const { stopReason } = await ended;
      if (stopReason === 'end_turn') completed.get(sessionId).push(turn);
      counts[kills ? 'killed' : ({ end_turn: 'completed', cancelled: 'cancelled' }[stopReason] ?? 'failed')]++;
      problems.push(...zai.refused.map((refusal) => `turn ${turn} was refused: ${refusal.message}`));
      agent.updates.length = 0;
      if (kills) await start();
      if (turn >= turns / 2 && (turn + 1) % TURNS_PER_CHAT === 0) heap.push((await agent.request('_test/heap')).bytes);
    }
    await agent.kill();
    await start();
    for (const [id, finished] of completed)
      if (finished.length > 0) problems.push(...(await findLosses(agent, id, cwd, finished)));
  } finally {
    await agent.kill('SIGTERM');
    await zai.close();
  }

  const lines = (name) =>
    existsSync(join(cwd, name)) ? readFileSync(join(cwd, name), 'utf8').split('\n').filter(Boolean) : [];
  if (new Set(lines('ran')).size < lines('ran').length) problems.push('a command ran twice');
  const pids = pidsIn(join(cwd, 'pids'));
  for (let waits = 0; waits < 100 && pids.some(isRunning); waits++) await sleep(100);
  problems.push(...agent.violations, ...pids.filter(isRunning).map((pid) => `process ${pid} is still running`));
  return { problems, counts: { ...counts, commands: lines('ran').length + pids.length }, heap };
}

async function findLosses(agent, sessionId, cwd, finished: number[]) {
  agent.updates.length = 0;
  await agent.request('session/load', { sessionId, cwd, mcpServers: [] });
  const shown = agent.updates.map((update) => update.content?.text ?? '').join('');
  const losses = finished.filter(
    (turn) => shown.split(`request ${turn};`).length !== 2 || shown.split(`answer ${turn};`).length !== 2,
  );
  return losses.map((turn) => `turn ${turn} is lost or doubled`);
}
